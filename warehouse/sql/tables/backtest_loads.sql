-- Measured on the meters: the fleet's use through each back-tested peak day, hour by hour, and each
-- design's baseline in each interval of the window. Empty where each household has its own window.
CREATE TABLE backtest_loads (
    "date" DATE, -- The peak day. [local date]
    design VARCHAR, -- The design whose baseline this is; NULL for metered use, net of export. [text]
    start_minute INTEGER, -- The start, after that day's midnight; from 1,440 up, the next day's small hours. [minutes]
    end_minute INTEGER, -- The end, counted in the same way. [minutes]
    households INTEGER, -- Participants with a reading, or with a baseline. [count]
    kwh DOUBLE -- Their sum. [kWh]
);
