-- Every meter reading, at the meter's own interval. A household's readings never overlap.
CREATE TABLE readings (
    household_id VARCHAR, -- The meter's id. [text]
    start_utc TIMESTAMP, -- The start of the interval. [UTC]
    interval_s INTEGER, -- The length of the interval. [s]
    kwh DOUBLE, -- Energy used, net of export; NULL where the meter gave an error code. [kWh]
    export_kwh DOUBLE, -- Energy exported, where the file gives it apart; otherwise 0. [kWh]
    quality VARCHAR, -- ok, or the gravest of error_code, conflict, spike, zero_run, trimmed, estimated, snapped and duplicate. [text]
    quality_flags INTEGER, -- Every code that applies, as bits in that order: 1 is error_code and 128 duplicate. [bits]
    is_usable BOOLEAN, -- Whether fits and baselines may use it. [flag]
    source_id INTEGER -- The file that it came from, in sources. [id]
);
