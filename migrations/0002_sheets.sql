-- The records that each sheet held when it was last sent, to tell what has gone from its next version.
-- No estimate depends on it: what it leads to is in the log, as withdrawals.
CREATE TABLE sheets (
    id       INTEGER PRIMARY KEY,
    kinds    TEXT NOT NULL,     -- of its records
    saved    INTEGER NOT NULL,  -- microseconds since 1970, UTC
    paths    TEXT NOT NULL,     -- JSON array: the path digest of each file that it has come as
    members  TEXT NOT NULL,     -- JSON array: its records
    in_doubt TEXT NOT NULL      -- JSON array: the ids of records that it has lost, and that still count
) STRICT;

-- Set once a row's sheet has come again without it.
ALTER TABLE quarantine ADD COLUMN is_gone INTEGER NOT NULL DEFAULT 0;
CREATE INDEX open_quarantine ON quarantine (message_id) WHERE NOT is_gone;
