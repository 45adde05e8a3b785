-- Modelled: the ranking with one assumption changed at a time: the events, the share with a device,
-- the customer, the share who game, and the worth of a kWh.
CREATE VIEW what_if_ranking (
    "position", -- The change's place in a list, from 1. [number]
    change, -- What differs from the run's own assumptions, in words. [text]
    events, -- The row of event_scenarios. [text]
    flexibility,
    device_share, -- The share of households with a device. [fraction]
    strategic_share, -- The share of customers who game. [fraction]
    value_per_kwh,
    verdict,
    rank,
    design,
    is_recommended,
    is_tied,
    reason,
    net_value,
    net_value_error,
    behind,
    behind_error,
    break_even_value_per_kwh,
    break_even_value_per_kw_year,
    is_best_if_calculating
) AS
WITH own AS (
    SELECT
        'as_set' AS events, 'fitted' AS flexibility, value_per_kwh, strategic_share,
        (SELECT round(coalesce(sum(share), 0), 12)
            FROM (SELECT DISTINCT device, share FROM scenario_totals WHERE device <> 'none'))
            AS device_share
    FROM runs ORDER BY run_id DESC LIMIT 1
),
changed AS (
    SELECT
        o.* REPLACE (e.events AS events, e.value_per_kwh AS value_per_kwh),
        e.position AS place, e.description AS change
    FROM own AS o, event_scenarios AS e WHERE e.events <> 'as_set'
    UNION ALL BY NAME
    SELECT * EXCLUDE (share) REPLACE (share AS device_share), 10 + share AS place,
        format('{:g}% of homes with a device', 100 * share) AS change
    FROM own, (VALUES (0::DOUBLE), (0.25)) AS tried (share)
    WHERE share <> device_share AND EXISTS (FROM scenario_totals WHERE device <> 'none')
    UNION ALL BY NAME
    SELECT * EXCLUDE (customer) REPLACE (customer AS flexibility)
    FROM own, (VALUES
        ('less_flexible', 20, 'less flexible customers'),
        ('calculating', 21, 'customers who cut only when it pays')
    ) AS tried (customer, place, change)
    WHERE customer IN (SELECT flexibility FROM design_scenarios)
    UNION ALL BY NAME
    SELECT * EXCLUDE (share) REPLACE (share AS strategic_share), 30 + share AS place,
        format('{:g}% gaming', 100 * share) AS change
    FROM own, (SELECT DISTINCT strategic_share AS share FROM design_scenarios)
    WHERE share <> strategic_share
    UNION ALL BY NAME
    SELECT * EXCLUDE (multiple, words) REPLACE (multiple * value_per_kwh AS value_per_kwh),
        40 + multiple AS place, 'a kWh worth ' || words || ' as much' AS change
    FROM own, (VALUES (0.5::DOUBLE, 'half'), (2, 'twice')) AS tried (multiple, words)
)
SELECT
    dense_rank() OVER (ORDER BY place), change, events, flexibility, device_share, strategic_share,
    value_per_kwh, verdict, rank, design, is_recommended, is_tied, reason, net_value,
    net_value_error, behind, behind_error, break_even_value_per_kwh, break_even_value_per_kw_year,
    is_best_if_calculating
FROM rank_scenarios((SELECT list(changed) FROM changed))
JOIN changed USING (events, flexibility, device_share, strategic_share, value_per_kwh)
ORDER BY place, rank
