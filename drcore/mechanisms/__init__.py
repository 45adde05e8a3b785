"""Three other papers' models: gaming of a peak-time rebate, learned baselines, and an auction."""
