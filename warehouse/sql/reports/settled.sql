-- What the real events come to under each design.
SELECT
    design, count(rebate) AS settled, count(*) - count(rebate) AS unsettled,
    sum(credited_kwh) AS credited_kwh, sum(rebate) AS rebates, sum(penalty) AS penalties
FROM settlements
JOIN designs USING (design)
GROUP BY design, position
ORDER BY position
