-- The homes on the screen's list, by the money at stake.
SELECT household_id, rebates_at_stake,
    concat_ws(
        '; ',
        if(is_baseline_days_flagged,
            format('{:.0f}% more on the days that set its baseline', baseline_days_lift_pct), NULL),
        if(is_flagged, format('{:.1f} kWh a day more since it enrolled', lift_kwh), NULL),
        if(is_adjustment_flagged,
            format('{:.1f} kWh more in the hours before events', adjustment_lift_kwh), NULL),
        if(is_emptying_flagged,
            format('{:.1f} kWh less in the adjustment hours of the days that set its baseline',
                -emptying_lift_kwh), NULL)
    ) AS signs
FROM screening
WHERE coalesce(is_listed, is_flagged OR is_adjustment_flagged)
ORDER BY rebates_at_stake DESC NULLS LAST, household_id
