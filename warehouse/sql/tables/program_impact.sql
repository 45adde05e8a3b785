-- Measured on the meters: all the rows of event_impacts together, as one row. Events share the
-- reference load's error, so the interval is wider than if they were independent.
CREATE TABLE program_impact (
    events INTEGER, -- Real events that could be measured. [count]
    households INTEGER, -- The most households in one of them. [count]
    method VARCHAR, -- The weakest of its events: weather, fleet_load or like_days. [text]
    non_participants INTEGER, -- The most homes outside the program that corrected one event. [count]
    reference_kwh DOUBLE,
    actual_kwh DOUBLE, -- What the called households used in all events. [kWh]
    cut_kw DOUBLE, -- The mean power saved over all event hours. [kW]
    change_pct DOUBLE,
    change_low_pct DOUBLE,
    change_high_pct DOUBLE,
    before_change_pct DOUBLE,
    before_change_low_pct DOUBLE,
    before_change_high_pct DOUBLE,
    after_change_pct DOUBLE,
    after_change_low_pct DOUBLE,
    after_change_high_pct DOUBLE,
    before_reference_kwh DOUBLE,
    before_actual_kwh DOUBLE,
    after_reference_kwh DOUBLE,
    after_actual_kwh DOUBLE,
    cut_kwh DOUBLE,
    cut_low_kwh DOUBLE,
    cut_high_kwh DOUBLE,
    cut_low_kw DOUBLE,
    cut_high_kw DOUBLE,
    uncorrected_cut_kwh DOUBLE, -- The cut, had the lifts in gaming_evidence been taken for ordinary use. [kWh]
    uncorrected_change_pct DOUBLE -- The same for change_pct. [%]
);
