-- The measured households of the event on $1 at $2, added up: each hour's use and reference load,
-- and each design's baseline in each interval. The sums are rounded because their last bit depends on
-- the order of the rows, and could move a line on the chart.
WITH homes AS (
    SELECT household_id FROM household_impacts WHERE event_date = $1 AND event_window = $2
)
SELECT NULL AS design, "hour" AS place, NULL AS interval_window, count(*) AS households,
    round(sum(actual_kwh), 9) AS kwh, round(sum(reference_kwh), 9) AS reference_kwh
FROM event_day_loads SEMI JOIN homes USING (household_id)
WHERE event_date = $1 AND actual_kwh IS NOT NULL AND reference_kwh IS NOT NULL
GROUP BY "hour"
UNION ALL
SELECT design, interval_number, interval_window, count(*), round(sum(baseline_kwh), 9), NULL
FROM settlement_intervals SEMI JOIN homes USING (household_id)
WHERE event_date = $1 AND event_window = $2 AND baseline_kwh IS NOT NULL
GROUP BY design, interval_number, interval_window
ORDER BY design, place
