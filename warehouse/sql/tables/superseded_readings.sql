-- What `readings` held before a later ingest changed it. A reading that came late, into a gap, has a
-- row with no value. Nothing is ever removed from this table.
CREATE TABLE superseded_readings (
    household_id VARCHAR,
    start_utc TIMESTAMP, -- The start of the interval. [UTC]
    interval_s INTEGER, -- The length that it had; NULL if no reading started then. [s]
    kwh DOUBLE, -- The energy that it had, net of export. [kWh]
    export_kwh DOUBLE, -- The export that it had. [kWh]
    quality VARCHAR, -- The quality that it had, as in readings. [text]
    quality_flags INTEGER, -- The codes that it had, as in readings. [bits]
    is_usable BOOLEAN, -- Whether fits and baselines could use it. [flag]
    source_id INTEGER,
    replaced_by INTEGER, -- The file that changed it, in sources; NULL if a quality setting did. [id]
    revision INTEGER -- Counts the ingests that changed readings, from 1. [number]
);
