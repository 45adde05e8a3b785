-- Measured on the meters: how far each design's baseline was from real use on days with no event,
-- for single homes, for groups settled as one meter, and for the whole fleet.
CREATE TABLE baseline_accuracy (
    design VARCHAR,
    day_set VARCHAR,
    group_size INTEGER,
    is_fleet BOOLEAN, -- Whether the group is all the participants that have readings on a tested day. [flag]
    groups INTEGER, -- Groups behind rrmse. Each is a household and those that follow it in household_accuracy.draw; a large fleet uses about 1,000 homes. [count]
    households INTEGER, -- Households with a baseline on at least one day. [count]
    days INTEGER, -- Days on which at least one household had a baseline. [days]
    bias_pct DOUBLE, -- The sum of baseline minus use, over the sum of use; the same for every size of group. [%]
    bias_low_pct DOUBLE, -- The low end of its 95% interval, from resampling days and households. [%]
    bias_high_pct DOUBLE, -- The high end of that interval. [%]
    rrmse DOUBLE, -- The root mean square error of a group's baseline over its mean use: the median over groups. [ratio]
    passing_pct DOUBLE, -- The share of groups whose RRMSE is under 0.2. [%]
    windfall_pct DOUBLE, -- What would be credited though nobody responds, over use, if each such group were settled as one meter, with the design's floor, deadband and minimum. [%]
    paid_pct DOUBLE, -- The same as the design really settles, by household or by its own portfolios. [%]
    expected_cut_pct DOUBLE, -- Modelled: the share of their use that the homes which can be modelled would cut at the design's rebate price. [%]
    error_over_cut DOUBLE -- The RRMSE over that expected cut; above 1, the baseline's error is larger than what it must measure. [ratio]
);
