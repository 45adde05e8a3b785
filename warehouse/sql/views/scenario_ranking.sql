-- Modelled: the designs ranked for each share that games and each flexibility, and with a kWh worth
-- half and twice as much. what_if_ranking also varies the events and the devices.
CREATE VIEW scenario_ranking (
    flexibility,
    strategic_share, -- The share of customers who game. [fraction]
    value_per_kwh,
    is_headline, -- Whether this is the scenario behind the recommendation. [flag]
    rank,
    design,
    is_recommended,
    is_eligible,
    reason,
    net_value,
    coverage,
    real_kwh,
    rebates, -- Rebates paid. [money per season]
    real_reduction_pay,
    mispayment,
    cost_per_real_kwh,
    verdict,
    is_tied,
    waste_cost,
    break_even_value_per_kwh,
    break_even_value_per_kw_year
) AS
SELECT
    r.flexibility, r.strategic_share, r.value_per_kwh,
    (r.flexibility, r.strategic_share, r.value_per_kwh)
        = ('fitted', run.strategic_share, run.value_per_kwh) AS is_headline,
    rank, design, is_recommended, is_eligible, reason, net_value, coverage, real_kwh, rebates,
    real_reduction_pay, mispayment, cost_per_real_kwh, verdict, is_tied, waste_cost,
    break_even_value_per_kwh, break_even_value_per_kw_year
FROM rank_scenarios((
    SELECT list({
        'value_per_kwh': multiple * (SELECT arg_max(value_per_kwh, run_id) FROM runs),
        'strategic_share': strategic_share,
        'device_share': NULL::DOUBLE,
        'flexibility': flexibility,
        'events': 'as_set'
    })
    FROM (SELECT DISTINCT flexibility, strategic_share FROM design_scenarios),
        (VALUES (0.5::DOUBLE), (1), (2)) AS worth (multiple)
)) AS r, (FROM runs ORDER BY run_id DESC LIMIT 1) AS run
ORDER BY r.flexibility, r.strategic_share, r.value_per_kwh, rank
