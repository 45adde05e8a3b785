-- Modelled: the ranking under the run's own assumptions, as rank_designs() gives it.
CREATE VIEW design_ranking (
    rank,
    design,
    is_recommended,
    is_eligible,
    reason,
    net_value,
    coverage,
    real_kwh,
    rebates, -- Rebates paid in the headline scenario. [money per season]
    mispayment,
    cost_per_real_kwh,
    rrmse, -- The median household's baseline error over its mean event load. [ratio]
    total_manipulation_pct,
    is_efficient, -- Whether no eligible design at its rebate price is both more accurate and less gameable. [flag]
    scenarios_won, -- Scenarios of scenario_ranking in which it is the recommended design. [count]
    scenarios, -- Scenarios tried. [count]
    verdict,
    is_tied,
    break_even_value_per_kwh,
    break_even_value_per_kw_year,
    net_value_error,
    behind,
    behind_error,
    real_reduction_pay,
    waste_cost,
    measured_overpayment,
    gaming_benefit,
    honest_paid_pct,
    running_cost,
    benefit_cost_ratio,
    is_best_if_calculating
) AS
WITH wins AS (
    SELECT design, sum(is_recommended::INTEGER)::INTEGER AS scenarios_won, count(*) AS scenarios
    FROM scenario_ranking
    GROUP BY design
),
ranked AS MATERIALIZED (
    SELECT
        r.*,
        d.rebate_price,
        a.rrmse,
        -- A run of the first release has only the two parts.
        coalesce(a.total_manipulation_pct, a.manipulation_pct + a.same_day_manipulation_pct)
            AS gameability
    FROM rank_designs() AS r
    JOIN design_audit AS a USING (design)
    JOIN designs AS d USING (design)
)
SELECT
    rank, design, is_recommended, is_eligible, reason, net_value, coverage, real_kwh, rebates,
    mispayment, cost_per_real_kwh, rrmse, gameability,
    is_eligible AND NOT EXISTS (
        SELECT 1 FROM ranked AS rival
        WHERE rival.is_eligible AND rival.rebate_price = own.rebate_price
            AND rival.rrmse <= own.rrmse AND rival.gameability <= own.gameability
            AND (rival.rrmse < own.rrmse OR rival.gameability < own.gameability)
    ),
    scenarios_won, scenarios, verdict, is_tied, break_even_value_per_kwh,
    break_even_value_per_kw_year, net_value_error, behind, behind_error, real_reduction_pay,
    waste_cost, measured_overpayment, gaming_benefit, honest_paid_pct, running_cost,
    benefit_cost_ratio, is_best_if_calculating
FROM ranked AS own JOIN wins USING (design)
ORDER BY rank
