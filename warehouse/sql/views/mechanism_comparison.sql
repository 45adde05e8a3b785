-- Modelled: every baseline design, then each alternative that a study has run on the same fleet. The
-- models differ: read a row's assumptions before comparing it.
CREATE VIEW mechanism_comparison (
    mechanism, -- baseline, online learning or auction. [text]
    design, -- The design's name, or the alternative's variant. [text]
    cost_per_real_kwh, -- Net payments over real reduction; NULL if there is none. [money per kWh]
    honest_cost_per_real_kwh, -- The same when nobody inflates a baseline. [money per kWh]
    overpayment, -- Net payments beyond the price of the real reduction; negative if customers are underpaid. [money per season]
    is_worth_joining, -- Whether customers as a whole gain by taking part. [flag]
    customer_gain,
    households_losing,
    households,
    events, -- Events behind the amounts. [events per season]
    reward_price, -- The rebate price, or the mean price offered. [money per kWh]
    real_kwh,
    extra_kwh, -- Extra use on quiet days. [kWh per season]
    net_payments,
    is_gaming_modelled,
    assumptions,
    honest_net_value, -- Its net value as the ranking reckons it, with no devices and nobody gaming. [money per season]
    gaming_net_value -- The same with everyone playing every game, where a baseline design's other columns have the look-back game alone; NULL where gaming is not modelled. [money per season]
) AS
WITH losing AS (
    SELECT design, count(*) FILTER (strategic_gain < 0)::INTEGER AS households_losing
    FROM household_audit
    GROUP BY design
),
last_run AS (FROM runs ORDER BY run_id DESC LIMIT 1),
-- A study from before release 0.3.0 kept no underpayment, so the season's own stands for it.
alternatives AS (
    SELECT
        a.*, r.value_per_kwh,
        honest_cost_per_real_kwh * honest_real_kwh AS honest_paid,
        cost_of(
            honest_paid,
            coalesce(honest_underpayment, greatest(reward_price * honest_real_kwh - honest_paid, 0)),
            0
        ) + coalesce(running_cost, 0) AS honest_cost,
        cost_of(
            net_payments,
            coalesce(underpayment, greatest(-overpayment, 0)),
            greatest(extra_kwh, 0) * coalesce(waste_price, retail_price)
        ) + coalesce(running_cost, 0) AS cost
    FROM mechanism_alternatives AS a, last_run AS r
),
valued AS (
    SELECT 'baseline' AS mechanism, design,
        honest.net_value AS honest_net_value, gaming.net_value AS gaming_net_value
    FROM rank_designs(gaming := 0, devices := 0) AS honest
    JOIN rank_designs(gaming := 1, devices := 0) AS gaming USING (design)
    UNION ALL
    SELECT mechanism, design,
        net_value_of(value_per_kwh, honest_real_kwh, honest_cost, honest_real_kwh, honest_cost),
        CASE WHEN is_gaming_modelled
            THEN net_value_of(value_per_kwh, real_kwh, cost, honest_real_kwh, honest_cost)
        END
    FROM alternatives
),
together AS (
    SELECT
        'baseline' AS mechanism,
        design,
        d."position",
        a.households,
        a.events,
        d.rebate_price AS reward_price,
        a.real_kwh,
        a.extra_kwh,
        a.rebates - a.penalties AS net_payments,
        a.rebates - a.penalties - a.real_reduction_pay AS overpayment,
        (a.honest_rebates - a.honest_penalties) / nullif(a.honest_real_kwh, 0)
            AS honest_cost_per_real_kwh,
        a.strategic_gain AS customer_gain,
        losing.households_losing,
        true AS is_gaming_modelled,
        'Every customer games its baseline days, planning over the whole season. Loads are in '
            || 'their real order, with seasonal drift, and events follow the audit''s calendars. '
            || 'Use above the baseline is '
            || CASE WHEN d.penalty_price > 0 THEN 'charged.' ELSE 'not charged.' END
            || CASE WHEN d.adjustment = 'none' THEN ''
                ELSE ' Gaming of the same-day adjustment is left out.' END AS assumptions
    FROM design_audit AS a
    JOIN designs AS d USING (design)
    LEFT JOIN losing USING (design)
    UNION ALL BY NAME
    SELECT * FROM mechanism_alternatives
)
SELECT
    mechanism, design, CASE WHEN real_kwh > 0 THEN net_payments / real_kwh END,
    honest_cost_per_real_kwh, overpayment, customer_gain > 0, customer_gain, households_losing,
    households, events, reward_price, real_kwh, extra_kwh, net_payments, is_gaming_modelled,
    assumptions, honest_net_value, gaming_net_value
FROM together LEFT JOIN valued USING (mechanism, design)
ORDER BY "position" NULLS LAST, mechanism DESC, design
