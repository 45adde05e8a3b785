"""The SQL face of a workspace: declared tables, the DuckDB file, and read-only queries."""
