-- Measured on the meters: each participant's response over all its measured events. One home's
-- readings are noisy, so its cut is pulled towards what the fleet makes likely. The cuts add up to
-- program_impact's. A percentage is NULL where the home's net load is near or below zero.
CREATE TABLE household_response (
    household_id VARCHAR,
    events INTEGER, -- Its events that could be measured. [count]
    reference_kwh DOUBLE, -- What it would have used in them. [kWh]
    actual_kwh DOUBLE, -- What it used, net of export. [kWh]
    change_pct DOUBLE, -- Its cut over its reference load: negative for a cut. [%]
    change_low_pct DOUBLE, -- The low end of its 95% interval. [%]
    change_high_pct DOUBLE, -- The high end. [%]
    cut_kwh DOUBLE, -- Its cut. [kWh]
    cut_low_kwh DOUBLE,
    cut_high_kwh DOUBLE,
    response_chance DOUBLE, -- The chance that it cuts at all: by about 5% or more. [probability]
    is_responder BOOLEAN, -- Whether its interval excludes no cut. False is no evidence that it did nothing. [flag]
    preheat_kwh DOUBLE, -- What it used beyond its reference in the two hours before, pulled likewise. [kWh]
    rebound_kwh DOUBLE, -- The same in the two hours after. [kWh]
    before_change_pct DOUBLE,
    after_change_pct DOUBLE,
    raw_change_pct DOUBLE, -- Its actual over its reference load, less one, with no help from the fleet. [%]
    raw_change_low_pct DOUBLE, -- The low end of that figure's 95% interval. [%]
    raw_change_high_pct DOUBLE, -- The high end. [%]
    design VARCHAR, -- The design in use. [text]
    rebates DOUBLE, -- What that design pays it for those events. [money]
    credited_kwh DOUBLE -- What that design credits it in those events. [kWh]
);
