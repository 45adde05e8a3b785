-- Why households were not modelled: the most frequent cause first, and non-participants last.
SELECT reason_code, count(*) AS households, arg_min(reason, household_id) AS example
FROM households
WHERE status = 'excluded'
GROUP BY reason_code
ORDER BY reason_code = 'non_participant', count(*) DESC, reason_code
