"""Containers: archives, delimited text, workbooks and Parquet, each seen as a table."""
