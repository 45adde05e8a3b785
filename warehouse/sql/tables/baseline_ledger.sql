-- Measured on the meters: every day that each settled baseline looked at, and what became of it.
CREATE TABLE baseline_ledger (
    household_id VARCHAR,
    design VARCHAR,
    event_date DATE,
    event_window VARCHAR,
    candidate_date DATE, -- The day looked at. [date]
    is_used BOOLEAN, -- Whether the day is in the baseline. [flag]
    reason VARCHAR, -- used, not_selected, other_day_type, holiday, event_day, day_before_event, clock_change, excluded_period, incomplete_data, low_usage, event_day_used_as_fill, too_few_days or control_household. [text]
    kwh DOUBLE, -- Use in the event's hours on that day. [kWh]
    weight DOUBLE, -- The day's weight in the baseline; its mean over the intervals, where each ranks the days apart. [ratio]
    adjustment_kwh DOUBLE, -- Use in the adjustment hours on that day. [kWh]
    temperature_c DOUBLE, -- Mean temperature in the event's hours on that day. [°C]
    control_household_id VARCHAR, -- For a control group, the non-participant whose use this row holds. [text]
    day_kwh DOUBLE -- Use over that whole day, net of export, where days are ranked on it. [kWh]
);
