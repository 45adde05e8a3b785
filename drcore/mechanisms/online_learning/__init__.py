"""Muthirayan and Khargonekar, "Online Learning for Incentive-Based Demand Response"."""
