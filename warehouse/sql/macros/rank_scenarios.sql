-- The scorer: values, rules out and ranks the designs of scenario_parts, for a list of scenarios.
-- Each scenario is a struct with the arguments of rank_designs. The audit, the design search and
-- the comparison of mechanisms all read their answers from here.
CREATE MACRO rank_scenarios(scenarios) AS TABLE
WITH asked AS MATERIALIZED (FROM checked_scenarios(scenarios)),
-- Advice for measured homes must also hold if they calculate, so that twin is ranked too.
settings AS MATERIALIZED (
    SELECT *, scenario AS twin_of, true AS is_asked FROM asked
    UNION ALL
    SELECT * REPLACE (scenario || ' twin' AS scenario, 'calculating' AS flexibility), scenario, false
    FROM asked WHERE flexibility = 'fitted'
),
last_run AS (
    SELECT
        CASE WHEN is_design_in_use_named THEN design_in_use END AS named_design,
        paid_price IS NOT NULL AND NOT EXISTS (FROM program_impact WHERE cut_low_kwh > 0) AS has_no_cut
    FROM runs ORDER BY run_id DESC LIMIT 1
),
-- Each part's weight in the scenario's fleet, and in that fleet if nobody gamed.
parts AS MATERIALIZED (
    SELECT
        s.scenario, p.*,
        CASE
            WHEN p.device = 'none' THEN 1 - s.device_share
            WHEN s.owning > 0 THEN s.device_share * p.share / s.owning
            ELSE s.device_share / s.kinds
        END AS of_kind,
        of_kind * (p.behaviour = 'honest')::INTEGER AS if_honest,
        of_kind * CASE p.behaviour
            WHEN 'honest' THEN 1 - s.strategic_share ELSE s.strategic_share
        END AS weight
    FROM settings AS s JOIN scenario_parts AS p USING (events, flexibility)
),
mixed AS (
    SELECT
        scenario, design,
        sum(weight * real_kwh) AS real_kwh,
        sum(weight * rebates) AS rebates,
        sum(weight * real_reduction_pay) AS real_reduction_pay,
        sum(weight * mispayment) AS mispayment,
        sum(weight * waste_cost) AS waste_cost,
        max(running_cost) AS running_cost,
        sum(weight * cost) AS cost,
        sum(if_honest * real_kwh) AS honest_kwh,
        sum(if_honest * cost) AS honest_cost,
        100 - 100 * sum(if_honest * underpayment)
            / nullif(sum(if_honest * real_reduction_pay), 0) AS honest_paid_pct,
        -- A design is not ruled out for what may be the measurement's error.
        honest_paid_pct + 200 * sum(if_honest * underpayment_error)
            / nullif(sum(if_honest * real_reduction_pay), 0) AS most_paid_pct,
        max(compared_load_kwh) AS compared_load_kwh,
        coalesce(max(event_load_kwh) / nullif(max(called_load_kwh), 0), 0) AS coverage
    FROM parts
    GROUP BY scenario, design
),
scored AS (
    SELECT
        *,
        net_value_of(value_per_kwh, real_kwh, cost, honest_kwh, honest_cost) AS net_value,
        value_per_kwh * real_kwh - cost - net_value AS gaming_benefit,
        CASE WHEN least(real_kwh, honest_kwh) > 0
            THEN greatest(cost / real_kwh, honest_cost / honest_kwh)
        END AS break_even,
        CASE
            WHEN coverage < 0.5 THEN 'has no baseline for most events'
            WHEN design IN (SELECT design FROM control_validation WHERE NOT is_valid)
                THEN 'has a control group that fails validation'
            WHEN real_kwh <= 0 OR 100 * real_kwh < min_reduction_pct * compared_load_kwh
                THEN 'buys almost no reduction'
            WHEN most_paid_pct < min_paid_pct THEN 'underpays honest customers'
        END AS reason
    FROM mixed JOIN settings USING (scenario)
),
ranked AS MATERIALIZED (
    SELECT
        *,
        row_number() OVER by_value AS rank,
        first(net_value) OVER by_value - net_value AS behind
    FROM scored
    WINDOW by_value AS (
        PARTITION BY scenario ORDER BY reason IS NOT NULL, round(net_value, 6) DESC, design
    )
),
-- How far each resample moves each net value.
resampled AS (
    SELECT
        p.scenario, p.design, d.resample,
        sum(CASE WHEN r.gaming_benefit > 0 THEN p.if_honest ELSE p.weight END
            * (r.value_per_kwh * d.real_kwh_shift - d.cost_shift)) AS shift,
        first(shift) OVER (PARTITION BY p.scenario, d.resample ORDER BY r.rank) AS leaders_shift
    FROM parts AS p
    JOIN ranked AS r USING (scenario, design)
    JOIN scenario_resamples AS d
        ON (d.design, d.events, d.flexibility, d.device, d.behaviour)
            = (p.design, p.events, p.flexibility, p.device, p.behaviour)
    GROUP BY p.scenario, p.design, d.resample, r.rank
),
errors AS (
    SELECT
        scenario, design,
        sqrt(avg(shift * shift)) AS net_value_error,
        sqrt(avg((leaders_shift - shift) * (leaders_shift - shift))) AS behind_error
    FROM resampled
    GROUP BY scenario, design
),
closeness AS (
    SELECT
        *,
        reason IS NULL AND behind <= 2 * coalesce(behind_error, 0) + 1e-6 AS is_close,
        bool_or(CASE WHEN NOT is_asked THEN is_close AND net_value > 0 END)
            OVER (PARTITION BY twin_of, design) AS is_best_if_calculating
    FROM ranked LEFT JOIN errors USING (scenario, design)
),
judged AS (
    SELECT
        *,
        is_close AND net_value > 0 AND is_best_if_calculating IS NOT FALSE AS may_choose,
        sum(is_close::INTEGER) OVER (PARTITION BY scenario) AS close_designs,
        sum(may_choose::INTEGER) OVER (PARTITION BY scenario) AS choices,
        first(CASE
            WHEN has_no_cut THEN 'no_measured_cut'
            WHEN reason IS NOT NULL THEN 'none_eligible'
            WHEN net_value <= 0 THEN 'none_pays'
            WHEN net_value <= 2 * coalesce(net_value_error, 0) THEN 'may_not_pay'
        END) OVER (PARTITION BY scenario ORDER BY rank) AS doubt,
        coalesce(doubt, CASE
            WHEN choices = 0 THEN 'customers_disagree' WHEN close_designs > 1 THEN 'tie' ELSE 'leads'
        END) AS verdict
    FROM closeness, last_run
    WHERE is_asked
)
SELECT
    events, flexibility, device_share, strategic_share, value_per_kwh, verdict, rank, design,
    -- A change costs something, so the design in use wins a tie. Otherwise the highest net value does.
    verdict IN ('leads', 'tie') AND 1 = row_number() OVER (
        PARTITION BY scenario ORDER BY NOT may_choose, design IS DISTINCT FROM named_design, rank
    ) AS is_recommended,
    is_close AND (
        verdict = 'may_not_pay' OR (verdict IN ('tie', 'customers_disagree') AND close_designs > 1)
    ) AS is_tied,
    reason IS NULL AS is_eligible,
    reason, net_value, net_value_error, behind, behind_error,
    break_even AS break_even_value_per_kwh,
    break_even * event_hours AS break_even_value_per_kw_year,
    coverage, real_kwh, rebates, real_reduction_pay, mispayment, waste_cost,
    0::DOUBLE AS measured_overpayment, gaming_benefit, honest_paid_pct,
    CASE WHEN real_kwh > 0 THEN rebates / real_kwh END AS cost_per_real_kwh,
    running_cost, value_per_kwh / nullif(break_even, 0) AS benefit_cost_ratio, is_best_if_calculating
FROM judged
ORDER BY events, flexibility, device_share, strategic_share, value_per_kwh, rank
