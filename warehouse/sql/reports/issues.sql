-- What ingest found: a row for each kind of fault, and for each refused file.
SELECT
    code, sum(count)::BIGINT AS count, count(DISTINCT household_id) AS households,
    min(message) AS message
FROM ingest_issues
GROUP BY code, if(code = 'refused', path, NULL)
ORDER BY code <> 'refused', count DESC, code, message
