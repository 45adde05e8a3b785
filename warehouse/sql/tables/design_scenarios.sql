-- Modelled: what each design costs for several shares of strategic customers, the rest being honest, and for
-- each value of flexibility.
CREATE TABLE design_scenarios (
    design VARCHAR,
    flexibility VARCHAR,
    strategic_share DOUBLE, -- The share of customers who game both the baseline days and the adjustment. [fraction]
    event_load_kwh DOUBLE, -- What would be used in events with no program. [kWh per season]
    real_kwh DOUBLE,
    extra_kwh DOUBLE, -- Energy wasted on quiet days and in adjustment hours. [kWh per season]
    bias_pct DOUBLE, -- How far baselines lie above the true load. [%]
    rebates DOUBLE, -- Rebates: the sum of the next three. [money per season]
    real_reduction_pay DOUBLE,
    natural_overpayment DOUBLE, -- An honest fleet's rebates beyond its real reduction. [money per season]
    gaming_overpayment DOUBLE, -- The rest of the rebates. [money per season]
    penalties DOUBLE, -- Charges for use above the baseline. [money per season]
    underpayment DOUBLE,
    cost_per_real_kwh DOUBLE,
    honest_paid_pct DOUBLE,
    rebates_low DOUBLE,
    rebates_high DOUBLE,
    real_reduction_pay_low DOUBLE,
    real_reduction_pay_high DOUBLE,
    natural_overpayment_low DOUBLE,
    natural_overpayment_high DOUBLE,
    gaming_overpayment_low DOUBLE,
    gaming_overpayment_high DOUBLE,
    moved_kwh DOUBLE, -- What devices move in time to raise baselines, which is not wasted. [kWh per season]
    called_events DOUBLE, -- Events called on usable days, with a baseline or not, summed over households. [events per season]
    called_load_kwh DOUBLE
);
