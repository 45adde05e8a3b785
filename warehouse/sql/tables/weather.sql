-- Outdoor temperature, one row per station and instant.
CREATE TABLE weather (
    time_utc TIMESTAMP, -- When it was observed. [UTC]
    temperature_c DOUBLE, -- Air temperature. [°C]
    source_id INTEGER,
    station VARCHAR -- The weather station; NULL if the file names none. [text]
);
