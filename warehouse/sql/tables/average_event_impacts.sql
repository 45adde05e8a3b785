-- Measured on the meters: the mean of hourly_impacts over a season's days with an event in one window:
-- its most frequent window, and any other that was called three times.
CREATE TABLE average_event_impacts (
    season_start DATE, -- The row of season_impacts. [local date]
    event_window VARCHAR,
    events INTEGER, -- The days that are averaged. [count]
    "hour" INTEGER, -- The hour's start, from 0 to 23. [local hour]
    is_event_hour BOOLEAN, -- Whether an event covers any of the hour. [flag]
    temperature_c DOUBLE, -- The mean temperature in the hour. [°C]
    households DOUBLE, -- Called households with readings and a reference load. [count]
    reference_kw DOUBLE, -- What they would have drawn together with no event. [kW]
    actual_kw DOUBLE, -- What they drew, net of export. [kW]
    cut_kw DOUBLE, -- The first less the second. [kW]
    cut_low_kw DOUBLE,
    cut_high_kw DOUBLE,
    cut_p10_kw DOUBLE,
    cut_p30_kw DOUBLE,
    cut_p50_kw DOUBLE,
    cut_p70_kw DOUBLE,
    cut_p90_kw DOUBLE,
    cut_kw_per_home DOUBLE -- The cut over the households. [kW]
);
