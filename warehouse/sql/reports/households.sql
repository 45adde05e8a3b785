-- The $1 households most exposed under the design in use, with their figures under it. A tie goes to
-- the household more exposed under its worst design. Those left out come last.
SELECT
    h.household_id, h.status, h.reason, f.mean_kwh, a.natural_bias_pct,
    coalesce(a.total_manipulation_pct, a.manipulation_pct + a.same_day_manipulation_pct)
        AS manipulation_pct,
    coalesce(a.total_overpayment, a.gaming_overpayment + a.same_day_overpayment) AS overpayment,
    worst.overpayment AS worst_overpayment
FROM households AS h
LEFT JOIN household_fits AS f USING (household_id)
LEFT JOIN (FROM household_audit WHERE design = name_of_design_in_use()) AS a USING (household_id)
LEFT JOIN (
    SELECT household_id,
        max(coalesce(total_overpayment, gaming_overpayment + same_day_overpayment)) AS overpayment
    FROM household_audit
    GROUP BY household_id
) AS worst USING (household_id)
ORDER BY
    round(coalesce(a.total_overpayment, a.gaming_overpayment + a.same_day_overpayment), 9) DESC NULLS LAST,
    worst.overpayment DESC NULLS LAST, h.household_id
LIMIT $1
