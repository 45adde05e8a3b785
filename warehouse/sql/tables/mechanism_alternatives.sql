-- The studies' rows of mechanism_comparison, which is the one to read.
CREATE TABLE mechanism_alternatives (
    mechanism VARCHAR, -- online learning or auction. [text]
    design VARCHAR, -- The variant. [text]
    households INTEGER, -- Households modelled. [count]
    events DOUBLE, -- The audit's number of events, to which amounts are scaled. [events per season]
    reward_price DOUBLE, -- The mean price offered. [money per kWh]
    real_kwh DOUBLE, -- Real reduction. [kWh per season]
    extra_kwh DOUBLE, -- Extra use on quiet days. [kWh per season]
    net_payments DOUBLE, -- All payments less all charges and fees. [money per season]
    overpayment DOUBLE, -- Net payments beyond the price of the real reduction. [money per season]
    honest_cost_per_real_kwh DOUBLE, -- Net payments over real reduction when nobody inflates a baseline. [money per kWh]
    customer_gain DOUBLE, -- Net payments less lost comfort and the cost of extra use. [money per season]
    households_losing INTEGER, -- Households whose gain is negative. [count]
    is_gaming_modelled BOOLEAN, -- Whether customers inflate their baselines in these figures. [flag]
    assumptions VARCHAR -- What the row rests on, and how that differs from the others. [text]
);
