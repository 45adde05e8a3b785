-- Every scenario's costs, with the designs in the order of the recommendation.
SELECT s.*, r.rank
FROM design_scenarios AS s
JOIN design_ranking AS r USING (design)
ORDER BY s.flexibility, s.strategic_share, r.rank
