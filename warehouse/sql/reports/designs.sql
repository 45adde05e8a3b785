-- Each design with its rank, its rule and its fleet figures.
SELECT
    r.rank, r.is_recommended, r.is_eligible, r.reason, r.net_value, r.coverage, r.mispayment,
    r.total_manipulation_pct, r.is_efficient, r.scenarios_won, r.scenarios,
    d.*, a.* EXCLUDE (design)
FROM design_ranking AS r
JOIN designs AS d USING (design)
JOIN design_audit AS a USING (design)
ORDER BY r.rank
