-- DuckDB has no path relative to the open database, but by default its temporary folder lies
-- beside it. That keeps views working after a move. An attached catalog, or a changed setting,
-- falls back on where the workspace was when it was published. Brackets keep a folder's name
-- from being read as a pattern.
CREATE MACRO workspace_file(file) AS regexp_replace(
    CASE
        WHEN current_setting('temp_directory') LIKE '%audit.duckdb.tmp' THEN regexp_replace(
            current_setting('temp_directory'), '(catalog[/\\]\d+[/\\])?audit\.duckdb\.tmp$', ''
        )
        ELSE $root
    END,
    '([*?\[])', '[\1]', 'g'
) || file
