-- Measured on the meters: each participant's own back-test, whether or not it can be modelled.
CREATE TABLE household_accuracy (
    household_id VARCHAR,
    design VARCHAR,
    day_set VARCHAR,
    days INTEGER, -- Days with both a baseline and a complete, clean window. [days]
    baseline_kwh DOUBLE, -- The sum of their baselines. [kWh]
    actual_kwh DOUBLE, -- The sum of their use. [kWh]
    credited_kwh DOUBLE, -- What they would have been credited, with the household settled alone. [kWh]
    bias_pct DOUBLE, -- Baseline minus use, over use. [%]
    rrmse DOUBLE, -- The baseline's root mean square error over mean use. [ratio]
    windfall_pct DOUBLE, -- That credit over use. [%]
    entry_rrmse DOUBLE, -- Under max_rrmse, the RRMSE before the season that lets it take part or not; NULL with too few days to tell. [ratio]
    draw DOUBLE -- A fixed random number from 0 to 1, in whose order groups are formed. [number]
);
