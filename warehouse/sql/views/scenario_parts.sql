-- Modelled: what the ranking reads: scenario_totals, with the charges that it adds. For a run of the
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
    underpayment,
    mispayment,
    waste_cost,
    measured_overpayment,
    overpaid_real_events, -- Always false. [flag]
    cost, -- All that the ranking charges: real_reduction_pay, mispayment, waste_cost and running_cost. [money per season]
    compared_load_kwh,
    running_cost,
    underpayment_error
) AS
WITH last_run AS (FROM runs ORDER BY run_id DESC LIMIT 1),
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
)
SELECT
    t.design, t.events, t.flexibility, t.device, t.behaviour, t.share, t.called_load_kwh,
    t.event_load_kwh, t.real_kwh, t.rebates,
    d.rebate_price * t.real_kwh AS fair_pay,
    t.underpayment,
    cost_of(t.rebates - t.penalties, t.underpayment, 0) - fair_pay AS mispayment,
    t.extra_kwh * coalesce(r.waste_price, r.retail_price) AS waste_cost,
    0::DOUBLE AS measured_overpayment,
    false AS overpaid_real_events,
    cost_of(t.rebates - t.penalties, t.underpayment, waste_cost)
        + coalesce(r.running_cost * t.compared_load_kwh / nullif(t.called_load_kwh, 0), 0) AS cost,
    -- Earlier releases compared each design on its own events.
    coalesce(t.compared_load_kwh, t.event_load_kwh) AS compared_kwh,
    cost - cost_of(t.rebates - t.penalties, t.underpayment, waste_cost) AS running,
    coalesce(t.underpayment_error, 0) AS underpaid_error
FROM totals AS t JOIN designs AS d USING (design), last_run AS r
