-- Single figures about the fleet and the screen.
SELECT
    (SELECT median(elasticity) FROM household_fits) AS elasticity,
    (SELECT count(DISTINCT event_date) FROM settlements) AS event_days,
    count(*) AS screened,
    count(baseline_days_p_value) AS baseline_days_tested,
    count(*) FILTER (is_baseline_days_flagged) AS baseline_days_flagged,
    mode(baseline_days_note ORDER BY baseline_days_note) AS baseline_days_note,
    count(p_value) AS tested,
    count(*) FILTER (is_flagged) AS flagged,
    mode(note ORDER BY note) AS note,
    count(adjustment_p_value) AS adjustment_tested,
    count(*) FILTER (is_adjustment_flagged) AS adjustment_flagged,
    mode(adjustment_note ORDER BY adjustment_note) AS adjustment_note,
    count(emptying_p_value) AS emptying_tested,
    count(*) FILTER (is_emptying_flagged) AS emptying_flagged,
    mode(emptying_note ORDER BY emptying_note) AS emptying_note
FROM screening
