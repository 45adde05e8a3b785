-- Measured on the meters: what each design credits for the real events, beside the cut that was
-- measured on the same households and events.
CREATE VIEW credit_against_impact (
    design,
    coverage, -- The share of the measured events' reference load for which the design has a baseline. [ratio]
    credited_kwh, -- What the design credits in those events. [kWh]
    cut_kwh, -- Their reference load minus their use. [kWh]
    credited_over_cut, -- The first over the second: above 1, the design pays for more than was cut. NULL where no cut was measured. [ratio]
    credited_over_cut_low, -- That ratio at the largest cut in program_impact's interval. [ratio]
    credited_over_cut_high, -- That ratio at the smallest; NULL if the interval reaches no cut. [ratio]
    rebates, -- What the design pays for those events. [money]
    cost_per_cut_kwh -- Rebates over the measured cut. [money per kWh]
) AS
WITH sums AS (
    SELECT
        s.design,
        sum(h.fitted_kwh * e.correction) AS reference_kwh,
        sum(h.actual_kwh) AS actual_kwh,
        sum(s.credited_kwh) AS credited_kwh,
        sum(s.rebate) AS rebates
    FROM settlements AS s
    JOIN household_impacts AS h USING (household_id, event_date, event_window)
    JOIN event_impacts AS e USING (event_date, event_window)
    WHERE s.credited_kwh IS NOT NULL
    GROUP BY s.design
),
cuts AS (
    SELECT
        s.*,
        s.reference_kwh / p.reference_kwh AS coverage,
        s.reference_kwh - s.actual_kwh AS cut,
        -- Earlier releases gave the interval only in percent.
        s.reference_kwh * coalesce(
            (p.cut_high_kwh - p.cut_kwh) / p.reference_kwh,
            abs((100 + p.change_pct) / (100 + CASE WHEN p.actual_kwh < 0 THEN p.change_high_pct ELSE p.change_low_pct END) - 1)
        ) AS margin,
        cut + abs(margin) AS largest_cut,
        cut - abs(margin) AS smallest_cut
    FROM sums AS s, program_impact AS p
)
SELECT
    design, coverage, credited_kwh, cut,
    CASE WHEN cut > 0 THEN credited_kwh / cut END AS credited_over_cut,
    CASE WHEN cut > 0 AND largest_cut > 0 THEN credited_kwh / largest_cut END AS low,
    CASE WHEN cut > 0 AND smallest_cut > 0 THEN credited_kwh / smallest_cut END AS high,
    rebates,
    CASE WHEN cut > 0 THEN rebates / cut END AS cost_per_cut_kwh
FROM cuts JOIN designs USING (design)
ORDER BY position
