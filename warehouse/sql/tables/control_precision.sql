-- Measured on the meters: how sure program_impact would be with a control group of homes like the
-- participants, drawn at random, judged from the participants' own noise.
CREATE TABLE control_precision (
    controls INTEGER, -- Homes that are kept out of the events. [count]
    households INTEGER, -- The participants, as there are now. [count]
    margin_pct DOUBLE, -- Half the width of the 95% interval, against the reference load. [%]
    detectable_cut_pct DOUBLE -- The least cut that would be found four times in five. [%]
);
