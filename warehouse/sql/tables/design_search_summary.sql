-- Modelled: what draudit design found, in one row. Leads are differences in net value.
CREATE TABLE design_search_summary (
    design VARCHAR, -- The search's choice; NULL if no design is within the limits. [text]
    verdict VARCHAR, -- How it fares when held out: leads, tie, loses, may_not_pay, does_not_pay, breaks_limits, no_measured_cut or none_eligible. [text]
    rival VARCHAR, -- The best preset or default rule on the held-out half. [text]
    "lead" DOUBLE, -- The choice's lead over it there. [money per season]
    lead_error DOUBLE, -- The standard error of that lead. [money per season]
    search_lead DOUBLE, -- Its lead over the best such rule on the half that was searched. [money per season]
    current_design VARCHAR, -- The design in use. [text]
    changed_design VARCHAR, -- The best single change to it. [text]
    changed_key VARCHAR, -- The setting that is changed. [text]
    change_gain DOUBLE, -- What that change adds, held out. [money per season]
    change_gain_error DOUBLE, -- Its standard error. [money per season]
    value_per_kwh DOUBLE,
    designs_screened INTEGER, -- Designs in the first pass, with honest customers. [count]
    designs_played INTEGER, -- Designs played with gaming customers. [count]
    search_households INTEGER, -- Homes that the search saw. [count]
    search_days INTEGER, -- Event days that it scored. [days]
    held_out_households INTEGER, -- Homes held out; a fleet of one is in both halves. [count]
    held_out_days INTEGER, -- Event days held out. [days]
    findings VARCHAR -- All this in words, one sentence a line. [text]
);
