"""Event logs and lists of periods to exclude. `log.py` reads one, with the help of the rest."""
