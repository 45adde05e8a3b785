-- What ingest found in each file and household, and the files that it refused.
CREATE TABLE ingest_issues (
    path VARCHAR, -- The file. [text]
    household_id VARCHAR, -- The household; NULL for the file as a whole. [text]
    code VARCHAR, -- The reason code, or refused. [text]
    count BIGINT, -- How many readings or rows it concerns; 1 for a refusal. [count]
    message VARCHAR -- What it means, with the first case where that helps. [text]
);
