-- Modelled: what the ranking reads: scenario_totals, with the two charges that it adds. For a run of the
-- first release, which has no such table, the rows come from design_scenarios.
CREATE VIEW scenario_parts (
    design,
    events, -- The row of event_scenarios. [text]
    flexibility,
    device,
    behaviour,
    share, -- The share of households of this kind, as configured. [fraction]
    called_load_kwh,
    event_load_kwh, -- The part of that load for which the design has a baseline. [kWh per season]
    real_kwh,
    rebates, -- Rebates paid. [money per season]
    real_reduction_pay,
    underpayment, -- Summed over events, how far a payment fell short of that fair pay. [money per season]
    mispayment, -- Summed over events, each payment's distance from the fair pay. [money per season]
    waste_cost,
    measured_overpayment,
    overpaid_real_events, -- Whether it credited the real events with more than was cut, and missed the cut by more than another design did, even at the largest cut that the measurement allows. [flag]
    cost -- All that the ranking charges: real_reduction_pay, mispayment, waste_cost and measured_overpayment. [money per season]
) AS
WITH last_run AS (SELECT arg_max(coalesce(waste_price, retail_price), run_id) AS waste_price FROM runs),
totals AS (
    FROM scenario_totals
    UNION ALL BY NAME
    SELECT
        design, 'as_set' AS events, flexibility, 'none' AS device, 1.0::DOUBLE AS share,
        CASE strategic_share WHEN 0 THEN 'honest' ELSE 'gaming' END AS behaviour,
        coalesce(called_load_kwh, max(event_load_kwh) OVER ()) AS called_load_kwh,
        event_load_kwh, real_kwh, rebates, penalties, underpayment, extra_kwh
    FROM design_scenarios
    WHERE strategic_share IN (0, 1) AND NOT EXISTS (FROM scenario_totals)
),
modelled AS (
    SELECT design, sum(share * (credited_kwh - real_kwh)) / nullif(max(event_load_kwh), 0) AS excess
    FROM scenario_totals
    WHERE events = 'as_set' AND flexibility = 'fitted' AND behaviour = 'honest'
    GROUP BY design
),
measured AS (
    SELECT
        c.design,
        c.credited_kwh * (1 - 1 / nullif(c.credited_over_cut_low, 0))
            / nullif(c.coverage * p.reference_kwh, 0) AS excess,
        c.credited_over_cut_low - 1
            > min(abs(c.credited_over_cut - 1)) FILTER (c.coverage >= 0.5) OVER () AS has_overpaid
    FROM credit_against_impact AS c, program_impact AS p
)
SELECT
    t.design, t.events, t.flexibility, t.device, t.behaviour, t.share, t.called_load_kwh,
    t.event_load_kwh, t.real_kwh, t.rebates,
    d.rebate_price * t.real_kwh AS fair_pay,
    t.underpayment,
    cost_of(t.rebates - t.penalties, t.underpayment, 0) - fair_pay AS mispayment,
    t.extra_kwh * last_run.waste_price AS waste_cost,
    d.rebate_price * t.event_load_kwh
        * greatest(coalesce(measured.excess - greatest(modelled.excess, 0), 0), 0) AS overpayment,
    coalesce(measured.has_overpaid, false) AS has_overpaid,
    cost_of(t.rebates - t.penalties, t.underpayment, waste_cost) + overpayment AS cost
FROM totals AS t
JOIN designs AS d USING (design)
LEFT JOIN modelled USING (design)
LEFT JOIN measured USING (design)
CROSS JOIN last_run
