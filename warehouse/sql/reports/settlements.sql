-- The settlements of the households $1, with the days behind them: all of those under the design in
-- use, and the last $2 under each other design.
-- A control group's rows are other households' data, so they are only counted.
WITH days AS (
    SELECT
        household_id, design, event_date, event_window,
        count(control_household_id) AS control_homes,
        min(weight) FILTER (is_used) < max(weight) FILTER (is_used) AS is_weighted,
        list({'date': candidate_date, 'kwh': kwh, 'weight': weight} ORDER BY candidate_date DESC)
            FILTER (is_used AND control_household_id IS NULL)[:10] AS used,
        list({'date': candidate_date, 'reason': reason} ORDER BY candidate_date DESC)
            FILTER (NOT is_used AND reason <> 'other_day_type')[:10] AS passed_over,
        count(*) FILTER (NOT is_used AND reason <> 'other_day_type') AS days_passed_over
    FROM baseline_ledger
    WHERE household_id IN (SELECT unnest($1))
    GROUP BY ALL
)
SELECT
    *, count(*) OVER own AS events, sum(rebate) OVER own AS all_rebates
FROM settlements
LEFT JOIN days USING (household_id, design, event_date, event_window)
WHERE household_id IN (SELECT unnest($1))
WINDOW own AS (PARTITION BY household_id, design)
QUALIFY row_number() OVER (own ORDER BY event_date DESC, event_window) <= $2
    OR design = name_of_design_in_use()
ORDER BY event_date, event_window
