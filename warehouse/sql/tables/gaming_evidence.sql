-- Measured on the meters: how many homes raised their baselines under the design in use, and what
-- that cost, as one row. The estimates also count lifts too small to flag in any one home.
CREATE TABLE gaming_evidence (
    design VARCHAR, -- The design in use. [text]
    households INTEGER, -- Participants screened. [count]
    tested INTEGER, -- Those whose baseline days could be tested. [count]
    listed INTEGER, -- Homes that any test flags. [count]
    flagged INTEGER, -- Those flagged for their baseline days. [count]
    has_lifts BOOLEAN, -- Whether a home is so flagged, or the fleet as a whole surely shows lifts. If not, the estimates are 0 and the impact is not corrected. [flag]
    gaming_share DOUBLE, -- The share of the tested homes that lift those days. [fraction]
    gaming_share_low DOUBLE, -- Lower end of its 95% interval. [fraction]
    gaming_share_high DOUBLE, -- Upper end of its 95% interval. [fraction]
    assumed_share DOUBLE, -- The strategic_share that the ranking assumes. [fraction]
    extra_kwh DOUBLE, -- The kWh that the lifts added. [kWh]
    extra_low_kwh DOUBLE,
    extra_high_kwh DOUBLE,
    extra_rebates DOUBLE, -- What the lifts cost under the design in use, over all logged events. [money]
    extra_rebates_low DOUBLE,
    extra_rebates_high DOUBLE,
    adjustment_rebates DOUBLE, -- What flagged changes in the adjustment hours cost beside that. They may be pre-heating. [money]
    detectable_lift_pct DOUBLE -- The lift on those days that would put one more home on the list four times in five. [%]
);
