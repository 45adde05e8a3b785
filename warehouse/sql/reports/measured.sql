-- Each design's measured figures: its back-test on peak days, and its credit for real events.
SELECT
    d.design, d.baseline, d.description, d.design = name_of_design_in_use() AS is_in_use,
    fleet.bias_pct, fleet.bias_low_pct, fleet.bias_high_pct,
    fleet.rrmse AS fleet_rrmse, home.rrmse AS home_rrmse, fleet.paid_pct, fleet.days,
    fleet.group_size AS households,
    c.credited_over_cut, c.credited_over_cut_low, c.credited_over_cut_high, c.cost_per_cut_kwh
FROM designs AS d
LEFT JOIN (FROM baseline_accuracy WHERE day_set = 'peak' AND is_fleet) AS fleet USING (design)
LEFT JOIN (FROM baseline_accuracy WHERE day_set = 'peak' AND group_size = 1) AS home USING (design)
LEFT JOIN credit_against_impact AS c USING (design)
ORDER BY d.position
