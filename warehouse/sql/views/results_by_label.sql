-- Measured and modelled: each design's results for the households that share an entry in a column
-- of the participants file. Those from natural_bias_pct on are modelled.
CREATE VIEW results_by_label (
    label, -- The column of the participants file. [text]
    "value", -- The entry in it. [text]
    design,
    households, -- Households with that entry that were audited, back-tested or settled. [count]
    peak_bias_pct, -- Measured: the back-test's bias on peak days. [%]
    peak_rrmse, -- Measured: the median household's RRMSE on those days. [ratio]
    all_days_bias_pct, -- Measured: the back-test's bias on all days. [%]
    settled_events, -- Real events settled, counted for each household. [count]
    settled_kwh, -- What those were credited. [kWh]
    settled_rebates, -- What they were paid. [money]
    natural_bias_pct,
    manipulation_pct,
    honest_rebates,
    honest_real_kwh,
    rebates, -- Rebates to the strategic customer. [money per season]
    gaming_overpayment -- The part of those that is due to gaming. [money per season]
) AS
WITH settled AS (
    SELECT
        household_id, design,
        count(rebate) AS events, sum(credited_kwh) AS kwh, sum(rebate) AS paid
    FROM settlements
    GROUP BY ALL
), tested AS (
    SELECT
        household_id, design,
        any_value(baseline_kwh - actual_kwh) FILTER (day_set = 'peak') AS peak_error,
        any_value(actual_kwh) FILTER (day_set = 'peak') AS peak_kwh,
        any_value(rrmse) FILTER (day_set = 'peak') AS peak_rrmse,
        any_value(baseline_kwh - actual_kwh) FILTER (day_set = 'all') AS all_error,
        any_value(actual_kwh) FILTER (day_set = 'all') AS all_kwh
    FROM household_accuracy
    GROUP BY ALL
)
SELECT
    label, "value", design,
    count(*) AS households,
    100 * sum(peak_error) / nullif(sum(peak_kwh), 0) AS peak_bias,
    median(peak_rrmse) AS median_rrmse,
    100 * sum(all_error) / nullif(sum(all_kwh), 0) AS all_days_bias,
    coalesce(sum(settled.events), 0)::BIGINT AS settled_events,
    sum(settled.kwh) AS settled_kwh,
    sum(settled.paid) AS settled_rebates,
    sum(natural_bias_pct * event_load_kwh) / nullif(sum(event_load_kwh), 0) AS natural_bias,
    sum(manipulation_pct * event_load_kwh) / nullif(sum(event_load_kwh), 0) AS manipulation,
    sum(honest_rebates) AS honest_paid, sum(honest_real_kwh) AS honest_kwh,
    sum(rebates) AS strategic_paid, sum(gaming_overpayment) AS overpaid
FROM household_audit
FULL JOIN tested USING (household_id, design)
FULL JOIN settled USING (household_id, design)
JOIN participant_labels USING (household_id)
GROUP BY label, "value", design
ORDER BY label, "value", design;
