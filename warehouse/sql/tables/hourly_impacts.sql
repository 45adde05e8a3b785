-- Measured on the meters: the called households' load in the 24 hours of each day with an event. An
-- event that runs past midnight gives the next day its rows too.
CREATE TABLE hourly_impacts (
    event_date DATE,
    "hour" INTEGER, -- The hour's start, from 0 to 23. [local hour]
    is_event_hour BOOLEAN, -- Whether an event covers any of the hour. [flag]
    temperature_c DOUBLE, -- The mean temperature in the hour. [°C]
    households INTEGER, -- Called households with readings and a reference load. [count]
    reference_kw DOUBLE, -- What they would have drawn together with no event. [kW]
    actual_kw DOUBLE, -- What they drew, net of export. [kW]
    cut_kw DOUBLE, -- The first less the second. [kW]
    cut_low_kw DOUBLE,
    cut_high_kw DOUBLE,
    cut_p10_kw DOUBLE,
    cut_p30_kw DOUBLE,
    cut_p50_kw DOUBLE,
    cut_p70_kw DOUBLE,
    cut_p90_kw DOUBLE,
    cut_kw_per_home DOUBLE -- The cut over the households. [kW]
);
