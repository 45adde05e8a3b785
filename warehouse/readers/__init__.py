"""From bytes to raw rows: containers, cells, layouts, and a reader for each kind of data."""
