-- The real event to draw: of those with about the most baselines, the middle one by size of cut.
WITH settled AS (
    SELECT event_date, event_window, count(baseline_kwh) / count(*) AS coverage
    FROM settlements
    GROUP BY event_date, event_window
    QUALIFY coverage >= 0.95 * max(coverage) OVER ()
)
SELECT event_date AS date, event_window, temperature_c, change_pct IS NOT NULL AS has_percentage
FROM event_impacts JOIN settled USING (event_date, event_window)
QUALIFY row_number() OVER (ORDER BY change_pct, cut_kw DESC, event_date, event_window)
    = (count(*) OVER () + 1) // 2
