-- Every payment that `draudit credits --issue` recorded. Rows are only ever added, and belong to no run.
CREATE TABLE issued_credits (
    batch INTEGER, -- The issue that it was part of, from 1. [number]
    household_id VARCHAR,
    event_date DATE,
    kind VARCHAR, -- credit for the first payment for a home and event day, and true_up for a later one. [text]
    amount DOUBLE, -- What the household is paid, rounded; negative for a charge. [money]
    currency VARCHAR, -- The sign of that money. [text]
    cause VARCHAR, -- Why a true-up fell due. [text]
    event_window VARCHAR, -- The event's hours; those of each event, if the day had several. [local time]
    design VARCHAR,
    baseline_kwh DOUBLE, -- The baseline, as it was settled then. [kWh]
    actual_kwh DOUBLE, -- Use in the event, as it was read then. [kWh]
    rebate_price DOUBLE,
    rule_hash VARCHAR, -- A hash of the design's rule and terms, to tell when they change. [text]
    decimals INTEGER, -- The decimal places that the amount was rounded to. [count]
    settled_by_run INTEGER, -- The run whose settlement it pays. [id]
    readings_revision INTEGER, -- The last revision that the run saw. Rows of superseded_readings with a later one are readings behind this payment. [number]
    is_synthetic BOOLEAN, -- Whether any of the data was made up. [flag]
    issued_utc TIMESTAMP -- When the batch was recorded. [UTC]
);
