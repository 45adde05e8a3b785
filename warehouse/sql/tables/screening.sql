-- Measured on the meters: signs that a participant raised its baseline, from every test that could be
-- run on it. A flag means worth a look, and no more: a new electric car can look the same.
CREATE TABLE screening (
    household_id VARCHAR,
    lift_kwh DOUBLE, -- Since enrolment: the change in the window on quiet days, against its neighbouring hours. [kWh per day]
    lift_low_kwh DOUBLE, -- Lower end of its 95% interval. [kWh per day]
    lift_high_kwh DOUBLE, -- Upper end of its 95% interval. [kWh per day]
    p_value DOUBLE, -- How often an untouched home shows as large a change; NULL with a note if that cannot be told. [probability]
    is_flagged BOOLEAN, -- Whether that change puts the home on the list. [flag]
    note VARCHAR, -- Why that could not be tested, or cannot be flagged. [text]
    days_before INTEGER, -- Usable quiet days before enrolment. [days]
    days_after INTEGER, -- Usable quiet days since. [days]
    adjustment_lift_kwh DOUBLE, -- Loading: use added in the adjustment hours on event days. It cannot be told from pre-heating. [kWh per event]
    adjustment_lift_low_kwh DOUBLE, -- Lower end of its 95% interval. [kWh per event]
    adjustment_lift_high_kwh DOUBLE, -- Upper end of its 95% interval. [kWh per event]
    adjustment_p_value DOUBLE, -- How often an untouched home shows as much. [probability]
    is_adjustment_flagged BOOLEAN, -- Whether that puts the home on the list. [flag]
    adjustment_note VARCHAR, -- Why loading could not be tested. [text]
    event_days INTEGER, -- Usable event days in that test. [days]
    calibration VARCHAR, -- What p_value is measured against: placebo_windows or non_participants. [text]
    is_listed BOOLEAN, -- Whether any test flags the home. The false discovery rate holds for this list. [flag]
    tests VARCHAR, -- The tests that could be run, of baseline_days, since_enrolment, loading and emptying. [text]
    rebates_at_stake DOUBLE, -- What the flagged changes brought it under the design in use. [money]
    baseline_days INTEGER, -- Usable days that counted in its baselines under the design in use. [days]
    baseline_days_lift_pct DOUBLE, -- How much more it used in the window on those days than its other days would suggest. [%]
    baseline_days_lift_low_pct DOUBLE, -- Lower end of its 95% interval. [%]
    baseline_days_lift_high_pct DOUBLE, -- Upper end of its 95% interval. [%]
    baseline_days_p_value DOUBLE, -- How often an untouched home shows as large a lift. [probability]
    is_baseline_days_flagged BOOLEAN, -- Whether that lift puts the home on the list. [flag]
    baseline_days_pattern VARCHAR, -- contrast, if all those days were taken alike; plan, if the solver's plan fitted better, and the lift is that of its highest days. [text]
    baseline_days_note VARCHAR, -- Why those days could not be tested. [text]
    extra_kwh DOUBLE, -- The kWh that it probably added on those days, judged with the whole fleet's help. [kWh]
    extra_low_kwh DOUBLE,
    extra_high_kwh DOUBLE,
    extra_rebates DOUBLE, -- What they brought it under the design in use, over all logged events. [money]
    extra_rebates_low DOUBLE,
    extra_rebates_high DOUBLE,
    emptying_lift_kwh DOUBLE, -- Emptying: the change in the adjustment hours on the days that counted. A gamer's is negative. [kWh per day]
    emptying_lift_low_kwh DOUBLE, -- Lower end of its 95% interval. [kWh per day]
    emptying_lift_high_kwh DOUBLE, -- Upper end of its 95% interval. [kWh per day]
    emptying_p_value DOUBLE, -- How often an untouched home shows as large a fall. [probability]
    is_emptying_flagged BOOLEAN, -- Whether that puts the home on the list. [flag]
    emptying_note VARCHAR, -- Why emptying could not be tested. [text]
    adjustment_rebates DOUBLE -- What flagged loading and emptying brought it under the design in use. [money]
);
