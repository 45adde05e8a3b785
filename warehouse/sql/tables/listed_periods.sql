-- The periods that the files given to --exclude, or the event log, list as neither events nor
-- ordinary. A period of a day or more has a row for each day.
CREATE TABLE listed_periods (
    date DATE, -- The day on which the period starts. [local date]
    start_minute INTEGER, -- Its start after local midnight; NULL if the file gives none. [minutes]
    end_minute INTEGER, -- Its end after the same midnight; NULL if the file gives none. [minutes]
    household_id VARCHAR, -- The household that it applies to; NULL for all. [text]
    period_type VARCHAR, -- What the file calls it, if anything. [text]
    is_outage BOOLEAN, -- Whether the file calls it an outage. [flag]
    origin VARCHAR -- exclude_file or event_log. [text]
);
