"""What a cell means: a number, a date, a clock time, an id or a column name."""
