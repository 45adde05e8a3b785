-- Single figures about the fleet and the screen.
SELECT
    (SELECT median(elasticity) FROM household_fits) AS elasticity,
    (SELECT count(DISTINCT event_date) FROM settlements) AS event_days,
    count(*) AS screened,
    count(p_value) AS tested,
    count(adjustment_p_value) AS adjustment_tested,
    count(*) FILTER (is_flagged) AS flagged,
    count(*) FILTER (is_adjustment_flagged) AS adjustment_flagged,
    min(note) FILTER (p_value IS NULL) AS untested_note,
    min(note) FILTER (p_value IS NOT NULL) AS limit_note,
    min(adjustment_note) FILTER (adjustment_p_value IS NULL) AS adjustment_untested_note,
    min(calibration) AS calibration
FROM screening
