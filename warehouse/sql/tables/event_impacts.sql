-- Measured on the meters: what each real event achieved, against the reference load of the
-- households that were called. Figures are net of export, and a percentage is NULL where the net
-- load is near or below zero.
CREATE TABLE event_impacts (
    event_date DATE,
    event_window VARCHAR,
    households INTEGER, -- Called households with readings and a reference load. [count]
    temperature_c DOUBLE, -- The mean temperature in the event. [°C]
    correction DOUBLE, -- Non-participants' use over their own reference load, which scales the event's; 1 without them. [ratio]
    method VARCHAR, -- How the reference load was made: weather; or, where temperatures are lacking, fleet_load from the fleet's other hours, or like_days, which is weakest. [text]
    non_participants INTEGER, -- Homes outside the program behind the correction. [count]
    reference_kwh DOUBLE,
    actual_kwh DOUBLE, -- What the called households used in the event. [kWh]
    cut_kw DOUBLE, -- The mean power saved during the event. [kW]
    change_pct DOUBLE,
    change_low_pct DOUBLE,
    change_high_pct DOUBLE,
    before_change_pct DOUBLE,
    before_change_low_pct DOUBLE,
    before_change_high_pct DOUBLE,
    after_change_pct DOUBLE,
    after_change_low_pct DOUBLE,
    after_change_high_pct DOUBLE,
    before_reference_kwh DOUBLE,
    before_actual_kwh DOUBLE,
    after_reference_kwh DOUBLE,
    after_actual_kwh DOUBLE,
    cut_kwh DOUBLE,
    cut_low_kwh DOUBLE,
    cut_high_kwh DOUBLE,
    cut_low_kw DOUBLE,
    cut_high_kw DOUBLE
);
