-- Each design with its rank, its rule and its fleet figures. The index is that of the day that
-- counts most.
SELECT
    r.rank, r.is_recommended, r.is_eligible, r.reason, r.net_value, r.coverage, r.mispayment,
    r.total_manipulation_pct, r.is_efficient, r.is_tied, r.net_value_error, r.real_kwh,
    r.real_reduction_pay, r.waste_cost, r.running_cost, r.gaming_benefit, r.benefit_cost_ratio,
    r.break_even_value_per_kwh, r.break_even_value_per_kw_year, r.honest_paid_pct,
    d.*, d.design = name_of_design_in_use() AS is_in_use,
    a.* EXCLUDE (design, real_kwh, real_reduction_pay, total_manipulation_pct) REPLACE (
        coalesce(highest_gaming_index, gaming_index) AS gaming_index,
        coalesce(lowest_break_even_rebate, break_even_rebate) AS break_even_rebate
    )
FROM design_ranking AS r
JOIN designs AS d USING (design)
JOIN design_audit AS a USING (design)
ORDER BY r.rank
