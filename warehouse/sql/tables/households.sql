-- Every household with readings, audited or not.
CREATE TABLE households (
    household_id VARCHAR,
    status VARCHAR, -- audited or excluded. [text]
    reason VARCHAR, -- Why it was left out, in words. [text]
    reason_code VARCHAR, -- too_few_days, mostly_exports, no_load, non_participant, not_enrolled, solver_failed, or not_solved after a run that only measured. [text]
    usable_days INTEGER, -- Season days with a complete, clean window and no real event. [days]
    event_window VARCHAR -- The window that it was audited on. [local time]
);
