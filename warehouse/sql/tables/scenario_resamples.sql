-- Modelled: how each row of scenario_totals moves when homes and event days are drawn again, and
-- a measured cut is off by its error. All
-- designs meet the same draws, and the spread of the difference between two decides a tie.
CREATE TABLE scenario_resamples (
    design VARCHAR,
    events VARCHAR, -- The row of event_scenarios. [text]
    flexibility VARCHAR,
    device VARCHAR,
    behaviour VARCHAR,
    resample INTEGER, -- Counts from 1. [number]
    real_kwh_shift DOUBLE, -- The change in real reduction. [kWh per season]
    cost_shift DOUBLE -- The change in fair pay, mispayment and the cost of waste together. [money per season]
);
