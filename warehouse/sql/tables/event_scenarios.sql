-- Modelled: the sets of events under which designs are ranked.
CREATE TABLE event_scenarios (
    events VARCHAR, -- as_set for the run's own events; fewer, more or other_days for the others. [text]
    "position" INTEGER, -- Its place in a list, from 1. [number]
    description VARCHAR, -- The events in words. [text]
    event_hours DOUBLE, -- A usual household's hours of events. [hours per year]
    value_per_kwh DOUBLE, -- What a real kWh is worth under them: a kW's yearly worth is spread over their hours. [money per kWh]
    households INTEGER -- Households played under these events. In all but the run's own, what gaming adds is carried over in proportion to the event load that is compared. [count]
);
