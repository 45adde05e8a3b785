"""`draudit study online-learning`."""
