-- Measured on the meters: the days on which baselines were back-tested: days with no event, scored as if they had one.
CREATE TABLE backtest_days (
    day_set VARCHAR,
    "date" DATE, -- The day. [local date]
    households INTEGER, -- Participants with a complete, clean window and no real event that day. [count]
    mean_kwh DOUBLE, -- Their mean use in the window. [kWh]
    temperature_c DOUBLE -- The window's mean temperature. [°C]
);
