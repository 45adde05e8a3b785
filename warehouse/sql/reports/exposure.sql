-- The figures of the households $1 under each design, with their place in the fleet.
FROM (
    SELECT *,
        coalesce(total_overpayment, gaming_overpayment + same_day_overpayment) AS overpayment,
        coalesce(total_extra_kwh, extra_kwh + same_day_extra_kwh) AS wasted_kwh,
        -- Where gaming pays nobody all would tie for first, so one with no exposure has no place.
        CASE WHEN round(overpayment, 9) > 0
            THEN rank() OVER (PARTITION BY design ORDER BY round(overpayment, 9) DESC)
        END AS place
    FROM household_audit
)
WHERE household_id IN (SELECT unnest($1))
