"""From raw rows to clean readings: clocks, intervals, duplicates, revisions and flags."""
