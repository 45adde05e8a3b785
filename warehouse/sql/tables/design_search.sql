-- Modelled: the designs that draudit design played with gaming customers, on the homes and event days
-- that it searched and on those held out. Amounts are scaled to a season of the audited fleet.
CREATE TABLE design_search (
    design VARCHAR,
    "sample" VARCHAR, -- search, which flatters the designs that were picked on it, or held_out. [text]
    description VARCHAR, -- The whole rule in words. [text]
    entry VARCHAR, -- The design as an entry of a configuration file. [TOML]
    rebate_price DOUBLE,
    simplicity VARCHAR, -- plain for X of Y alone, on_paper if a customer can work it out, or any. [text]
    best_at VARCHAR, -- The simplest level at which the search found it best, if any. [text]
    is_choice BOOLEAN, -- Whether it is the search's choice. [flag]
    is_on_front BOOLEAN, -- Whether, in the search, no design within the limits beat it in rebates, real reduction and manipulation at once. [flag]
    is_rival BOOLEAN, -- Whether it is a preset or default rule, at the price that suits it best. [flag]
    is_current BOOLEAN, -- Whether it is the design in use. [flag]
    is_single_change BOOLEAN, -- Whether it is the best single change to that design. [flag]
    reason VARCHAR,
    net_value DOUBLE,
    net_value_error DOUBLE,
    break_even_value_per_kwh DOUBLE,
    rebates DOUBLE, -- Rebates paid. [money per season]
    real_kwh DOUBLE,
    cost_per_real_kwh DOUBLE,
    coverage DOUBLE,
    honest_paid_pct DOUBLE,
    natural_bias_pct DOUBLE,
    total_manipulation_pct DOUBLE
);
