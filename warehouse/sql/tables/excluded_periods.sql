-- The periods whose days the run kept out of every baseline and reference load: those of
-- listed_periods that touch its days, and the outages that it found.
CREATE TABLE excluded_periods (
    date DATE, -- The day on which the period starts. [local date]
    start_minute INTEGER, -- Its start after local midnight. [minutes]
    end_minute INTEGER, -- Its end after the same midnight, over 1440 if it ends the next day. [minutes]
    household_id VARCHAR, -- The household that it applies to; NULL for all. [text]
    period_type VARCHAR, -- What its file calls it, if anything; outage for one that was found. [text]
    is_outage BOOLEAN, -- Whether the power was off, so that an event in these hours is neither measured nor paid. [flag]
    origin VARCHAR -- exclude_file, event_log, or readings for an outage that was found in them. [text]
);
