-- A list of scenarios as rows, with the run's own assumption in place of each NULL. A value that
-- cannot be ranked is refused.
CREATE MACRO checked_scenarios(scenarios) AS TABLE
WITH last_run AS (FROM runs ORDER BY run_id DESC LIMIT 1),
owners AS (
    SELECT round(coalesce(sum(share), 0), 12) AS owning, count(*) AS kinds
    FROM (SELECT DISTINCT device, share FROM scenario_totals WHERE device <> 'none')
),
played AS (
    SELECT
        coalesce(list(DISTINCT p.flexibility), ['fitted']) AS flexibilities,
        coalesce(list(DISTINCT p.events), ['as_set']) AS event_sets
    FROM scenario_parts AS p
),
asked AS (
    SELECT s.*
    FROM (SELECT unnest(scenarios, recursive := true)) AS s, played
    WHERE CASE
        WHEN s.value_per_kwh < 0 OR NOT isfinite(s.value_per_kwh) THEN error(concat(
            'worth is money per kWh, from 0 up, not ', s.value_per_kwh))
        WHEN s.strategic_share NOT BETWEEN 0 AND 1 THEN error(concat(
            'gaming is a share from 0 to 1, such as 0.1 for 10%, not ', s.strategic_share))
        WHEN s.device_share NOT BETWEEN 0 AND 1 THEN error(concat(
            'devices is a share from 0 to 1, such as 0.1 for 10%, not ', s.device_share))
        WHEN list_contains(flexibilities, s.flexibility::VARCHAR) IS NOT TRUE THEN error(concat(
            'flexibility must be one of ', list_sort(flexibilities)::VARCHAR, ', not ', s.flexibility))
        WHEN list_contains(event_sets, s.events::VARCHAR) IS NOT TRUE THEN error(concat(
            'events must be one of ', list_sort(event_sets)::VARCHAR, ', not ', s.events))
        ELSE true
    END
)
SELECT DISTINCT
    s.events, s.flexibility, e.event_hours,
    coalesce(s.value_per_kwh, e.value_per_kwh, r.value_per_kwh)::DOUBLE AS value_per_kwh,
    coalesce(s.strategic_share, r.strategic_share)::DOUBLE AS strategic_share,
    CASE WHEN o.kinds = 0 THEN 0 ELSE coalesce(s.device_share, o.owning) END::DOUBLE AS device_share,
    r.min_reduction_pct, r.min_paid_pct, o.owning, o.kinds,
    s::VARCHAR AS scenario
FROM asked AS s LEFT JOIN event_scenarios AS e USING (events), last_run AS r, owners AS o
