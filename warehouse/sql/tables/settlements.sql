-- Measured on the meters: each real event, settled for each household under each design.
CREATE TABLE settlements (
    household_id VARCHAR,
    design VARCHAR,
    event_date DATE,
    event_window VARCHAR,
    baseline_kwh DOUBLE, -- The baseline after adjustment; NULL with a reason if there is none. [kWh]
    actual_kwh DOUBLE, -- Use in the window; net export counts as zero unless the design has counts_export. [kWh]
    credited_kwh DOUBLE, -- Baseline minus use, after the design's floor, deadband and minimum. Under a portfolio's or a season's floor, this row's part of the sum, which may be negative. [kWh]
    rebate DOUBLE, -- The rebate price times that, within any cap. [money]
    penalty DOUBLE, -- The penalty price times use above the baseline. [money]
    reason VARCHAR, -- Why there is no rebate figure: too_few_days, no_temperature, no_control_group, no_adjustment_readings, no_event_readings, meter_too_coarse, not_eligible or outage. [text]
    days_used INTEGER, -- Days behind the baseline. [days]
    unadjusted_kwh DOUBLE, -- The ledger's sum of weight times kwh (interval_ledger's, where days are ranked by interval); not below zero unless export counts. [kWh]
    adjustment_baseline_kwh DOUBLE, -- The ledger's sum of weight times adjustment_kwh. [kWh]
    adjustment_actual_kwh DOUBLE, -- Use in the adjustment hours on the event day. [kWh]
    uncapped_kwh DOUBLE, -- The baseline after adjustment and before its cap. [kWh]
    rebate_price DOUBLE, -- The event's price in the log, or else the design's; or its capacity_price over the hours of the home's events in the season. [money per kWh]
    notice_hours DOUBLE, -- The event's notice in the log, if it gives one. [hours]
    portfolio VARCHAR -- The portfolio that the household is settled in, under a design that floors on it. [text]
);
