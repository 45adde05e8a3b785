"""Bytes and tables: readers, quality checks, the Parquet store and the DuckDB catalog."""
