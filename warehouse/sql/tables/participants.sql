-- The households of the participants file. A metered home that it leaves out takes part throughout.
CREATE TABLE participants (
    household_id VARCHAR, -- The meter's id. [text]
    is_participant BOOLEAN, -- False for a home outside the program, which serves as a control. [flag]
    enrolled_from DATE, -- Its first day in the program; NULL if the file gives none. [local date]
    enrolled_until DATE, -- Its last day in the program; NULL if it has not left. [local date]
    station VARCHAR -- Its weather station; NULL if the file gives none. [text]
);
