-- Each flag of the screen.
SELECT household_id, 'Event window, on quiet days' AS hours,
    lift_kwh, lift_low_kwh, lift_high_kwh, p_value
FROM screening WHERE is_flagged
UNION ALL
SELECT household_id, 'Adjustment hours, on event days',
    adjustment_lift_kwh, adjustment_lift_low_kwh, adjustment_lift_high_kwh, adjustment_p_value
FROM screening WHERE is_adjustment_flagged
ORDER BY hours DESC, lift_kwh DESC, household_id
