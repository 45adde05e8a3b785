-- Modelled: the studies' rows of mechanism_comparison, which is the one to read.
CREATE TABLE mechanism_alternatives (
    mechanism VARCHAR, -- online learning or auction. [text]
    design VARCHAR, -- The variant. [text]
    households INTEGER,
    events DOUBLE, -- The audit's number of events, to which amounts are scaled. [events per season]
    reward_price DOUBLE, -- The mean price offered. [money per kWh]
    real_kwh DOUBLE,
    extra_kwh DOUBLE, -- Extra use on quiet days under this mechanism. [kWh per season]
    net_payments DOUBLE,
    overpayment DOUBLE, -- Net payments beyond the price of the real reduction. [money per season]
    honest_cost_per_real_kwh DOUBLE, -- Net payments over real reduction when nobody inflates a baseline. [money per kWh]
    customer_gain DOUBLE,
    households_losing INTEGER,
    is_gaming_modelled BOOLEAN,
    assumptions VARCHAR,
    honest_real_kwh DOUBLE,
    underpayment DOUBLE, -- Summed over payments, how far each fell short of the price of its real reduction. [money per season]
    honest_underpayment DOUBLE -- The same when nobody inflates a baseline. [money per season]
);
