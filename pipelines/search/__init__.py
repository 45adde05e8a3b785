"""`draudit design`: a search for the best design, checked on homes and days that it never saw."""
