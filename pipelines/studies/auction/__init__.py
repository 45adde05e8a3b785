"""`draudit study auction`."""
