-- Modelled: each design as if the whole fleet were one kind of customer with one behaviour. Any
-- fleet is a weighted sum of these rows, which is how rank_designs() ranks it. From real_kwh on, the
-- amounts cover the events that all designs can settle.
CREATE TABLE scenario_totals (
    design VARCHAR,
    events VARCHAR, -- The row of event_scenarios. [text]
    flexibility VARCHAR,
    device VARCHAR,
    behaviour VARCHAR,
    share DOUBLE, -- The share of households of this kind, as configured. [fraction]
    called_load_kwh DOUBLE,
    event_load_kwh DOUBLE, -- The part of that load for which the design has a baseline. [kWh per season]
    real_kwh DOUBLE,
    credited_kwh DOUBLE, -- The reduction that is credited. [kWh per season]
    rebates DOUBLE, -- Rebates paid. [money per season]
    penalties DOUBLE, -- Charges for use above the baseline. [money per season]
    underpayment DOUBLE,
    extra_kwh DOUBLE, -- Energy wasted on quiet days and in adjustment hours. [kWh per season]
    moved_kwh DOUBLE, -- What devices move in time to raise baselines, which is not wasted. [kWh per season]
    compared_load_kwh DOUBLE,
    underpayment_error DOUBLE
);
