-- Measured on the meters: how closely each design's control groups, added up, followed the participants
-- on the season's days with no event. A design that fails is ruled out of the ranking.
CREATE TABLE control_validation (
    design VARCHAR,
    control_homes INTEGER, -- Homes that the groups are drawn from. [count]
    days INTEGER, -- Days compared; 10 are needed. [days]
    slope DOUBLE, -- Of the participants' use on the baseline, through zero; it must lie from 0.95 to 1.05. [ratio]
    rrmse DOUBLE, -- The baseline's root mean square error over mean use; it must be under 0.1. [ratio]
    is_valid BOOLEAN -- Whether it meets all three. [flag]
);
