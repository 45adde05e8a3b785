-- The back-tested day to draw: of those with about the most baselines, the middle one by their bias.
WITH tested AS (
    SELECT "date", sum(households) AS baselines, sum(kwh) / sum(households) AS baseline_kwh
    FROM backtest_loads
    WHERE design IS NOT NULL
    GROUP BY "date"
    QUALIFY baselines >= 0.95 * max(baselines) OVER ()
)
SELECT "date", temperature_c, true AS has_percentage
FROM backtest_days JOIN tested USING ("date")
WHERE day_set = 'peak'
QUALIFY row_number() OVER (ORDER BY baseline_kwh / mean_kwh, "date") = (count(*) OVER () + 1) // 2
