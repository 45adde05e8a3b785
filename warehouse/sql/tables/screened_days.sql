-- Measured on the meters: each screened home's quiet days in the season, in its most frequent window.
CREATE TABLE screened_days (
    household_id VARCHAR,
    date DATE, -- The day. [date]
    kwh DOUBLE, -- Use in the window. [kWh]
    is_counted BOOLEAN, -- Whether it counted in a baseline under the design in use. [flag]
    planned_lift DOUBLE -- How much a rational gamer would have lifted it, as a share of its largest lift. [ratio]
);
