-- Measured on the meters: household_response for the fleet, as one row. The estimates are NULL unless
-- the fleet, or some home, surely cut.
CREATE TABLE response_summary (
    households INTEGER, -- Participants whose response could be estimated. [count]
    responders INTEGER, -- Those that surely cut. Many more may have. [count]
    responding_share DOUBLE, -- The estimated share that cut at all: the mean of their chances. [fraction]
    best_tenth_share DOUBLE, -- The share of the cut that the tenth with the largest cuts delivered; NULL unless the fleet surely cut. [fraction]
    design VARCHAR, -- The design in use. [text]
    rebates DOUBLE, -- What it pays these homes for their measured events. [money]
    rebates_for_no_cut_share DOUBLE, -- The estimated share of that which went to homes that cut nothing. [fraction]
    rebates_beyond_cut DOUBLE, -- The part that bought no reduction: what each home was paid beyond its own estimated cut. [money]
    uncredited_kwh DOUBLE -- What the other homes cut beyond their credit. [kWh]
);
