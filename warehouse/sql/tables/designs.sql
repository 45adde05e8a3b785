-- The program designs audited.
CREATE TABLE designs (
    design VARCHAR,
    "position" INTEGER, -- Its place in the configuration, from 1. [number]
    baseline VARCHAR, -- The rule or preset that it starts from. [text]
    description VARCHAR, -- The whole rule in words. [text]
    selection VARCHAR, -- High, Low or Mid, where the design is plain X of Y and nothing more. [text]
    x INTEGER, -- Days averaged, in such a design. [days]
    y INTEGER, -- Days chosen among, in such a design. [days]
    rebate_price DOUBLE,
    penalty_price DOUBLE, -- Charged for use above it. [money per kWh]
    rebate_cap DOUBLE, -- The most that one event pays a household, if limited. [money]
    adjustment VARCHAR, -- The same-day adjustment: none, additive or ratio. [text]
    notice_hours DOUBLE, -- How long before an event customers are told. [hours]
    unconfirmed VARCHAR, -- For a preset, the parameters not confirmed from the operator's own pages. [text]
    preset_revision INTEGER, -- For a preset, a number that rises each time that it is corrected. [number]
    "floor" VARCHAR, -- Where credit is floored at zero: window, interval, season, portfolio or none. [text]
    interval_minutes INTEGER, -- The intervals that it settles by, if any. [minutes]
    rank_by VARCHAR, -- What days are ranked on: window, day or interval. [text]
    min_credit_kwh DOUBLE, -- A smaller credit is not paid. [kWh]
    deadband_pct DOUBLE, -- The share of the baseline that must be cut before anything is earned. [%]
    counts_export BOOLEAN, -- Whether net export is negative use. [flag]
    max_rrmse DOUBLE, -- The RRMSE under which a home may take part, if any. [ratio]
    capacity_price DOUBLE -- Paid for each kW of a season's mean credit, if so. rebate_price is then what a kWh earns a usual home. [money per kW]
);
