-- The best design of each scenario, and how much more it is worth than the recommended one.
SELECT
    flexibility, strategic_share, value_per_kwh,
    any_value(design) FILTER (is_recommended) AS design,
    any_value(net_value) FILTER (is_recommended) - any_value(net_value) FILTER (
        design IN (SELECT design FROM design_ranking WHERE is_recommended)
    ) AS lead
FROM scenario_ranking
GROUP BY ALL
ORDER BY ALL
