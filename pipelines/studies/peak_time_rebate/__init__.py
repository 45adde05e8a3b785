"""`draudit study peak-time-rebate`."""
