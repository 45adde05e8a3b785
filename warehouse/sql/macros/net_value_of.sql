-- What a program gains over running none: the worth of its real reduction, less its cost. Gaming
-- never counts in its favour, so it is at most what the same program gains if nobody games.
CREATE MACRO net_value_of(value_per_kwh, real_kwh, cost, honest_real_kwh, honest_cost) AS
    least(value_per_kwh * real_kwh - cost, value_per_kwh * honest_real_kwh - honest_cost)
