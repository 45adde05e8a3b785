-- Measured on the meters: what a new event would cut in each home, by window and whole degree. Multiply
-- by a number of like homes for their total. Without weather, a window has one row.
CREATE TABLE impact_forecast (
    event_window VARCHAR,
    temperature_c DOUBLE, -- The mean temperature in the event; NULL without weather. [°C]
    cut_kw_per_home DOUBLE, -- The mean cut over the event's hours. [kW]
    cut_low_kw_per_home DOUBLE, -- The low end of a 95% interval for one new event, in a fleet of this size. [kW]
    cut_high_kw_per_home DOUBLE, -- The high end. [kW]
    is_extrapolated BOOLEAN, -- Whether no measured event was this cold, or this hot. [flag]
    follows_temperature BOOLEAN, -- False if there were too few events or degrees for a slope, so that it is their mean. [flag]
    basis VARCHAR, -- own_events; with under five, overlapping_events or else all_events. [text]
    events INTEGER, -- The events that it rests on. [count]
    left_out_held_pct DOUBLE -- How many of those lie in the interval of a forecast made without them. [%]
);
