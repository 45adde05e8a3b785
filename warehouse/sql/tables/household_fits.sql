-- Modelled: the utility and event model of each fitted household.
CREATE TABLE household_fits (
    household_id VARCHAR,
    shape DOUBLE, -- The utility's shape, rho: how far use can move before comfort changes much. [kWh]
    ratio DOUBLE, -- The utility's ratio, gamma. [money]
    mean_kwh DOUBLE, -- Mean use in the window on the fitted days. [kWh]
    max_kwh DOUBLE, -- The most that the household can use in the window. [kWh]
    elasticity DOUBLE, -- Price elasticity of demand at that mean: set, fitted, or the one at which it would choose its measured cut. [ratio]
    p0 DOUBLE, -- Chance of an event after a quiet day. [probability]
    p1 DOUBLE, -- Chance of an event after an event. [probability]
    utility VARCHAR, -- exponential or quadratic. [text]
    fitted_on VARCHAR, -- season, or before_enrolment. [text]
    fitted_days INTEGER, -- Days behind the fit. [days]
    response_source VARCHAR, -- Where its answer to a price comes from: own_events; fleet_mean, if none of its events was measured; assumed; or highest_use. [text]
    measured_events INTEGER, -- Its own real events behind the next four figures. [count]
    cut_pct DOUBLE, -- Its cut at runs.paid_price, over its load. [%]
    cut_kwh DOUBLE, -- That cut in its mean event. [kWh per event]
    preheat_kwh DOUBLE, -- What it adds in the two hours before. [kWh per event]
    rebound_kwh DOUBLE, -- What it adds in the two hours after. [kWh per event]
    gaming_elasticity DOUBLE -- The elasticity that it would game with: for a measured home, at least the fleet's mean. [ratio]
);
