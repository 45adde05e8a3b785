"""What each household is due: the latest run's settlements, less what has been issued."""
