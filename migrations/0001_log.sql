-- Times are microseconds since 1970, UTC.

-- One row for each MQTT message or imported batch that was committed.
CREATE TABLE messages (
    id          INTEGER PRIMARY KEY,
    received_at INTEGER NOT NULL,  -- rises with id, whatever the clock does
    device      TEXT NOT NULL,
    batch_id    TEXT UNIQUE,       -- null for JSON messages and imports
    source      TEXT NOT NULL,     -- the file's name, or empty
    path_digest TEXT,
    receipt     TEXT               -- JSON, sent again if the batch is
) STRICT;

-- The log: every version of every record, in the order of arrival.
CREATE TABLE events (
    position   INTEGER PRIMARY KEY,
    message_id INTEGER NOT NULL REFERENCES messages (id),
    record_id  TEXT NOT NULL,
    revised    INTEGER NOT NULL,
    lines      TEXT NOT NULL,  -- JSON array: the line of each event in the source
    body       TEXT NOT NULL   -- JSON, as schemas/ describes it
) STRICT;

CREATE INDEX events_by_record ON events (record_id);

CREATE TRIGGER events_are_never_changed BEFORE UPDATE ON events
BEGIN
    SELECT RAISE(ABORT, 'events are never changed: send a correction');
END;

CREATE TRIGGER events_are_never_deleted BEFORE DELETE ON events
BEGIN
    SELECT RAISE(ABORT, 'events are never deleted: send a void');
END;

-- What could not be counted, as it came, with the reason.
CREATE TABLE quarantine (
    id          INTEGER PRIMARY KEY,
    message_id  INTEGER NOT NULL REFERENCES messages (id),
    digest      TEXT NOT NULL UNIQUE,  -- so that a bad row sent daily is kept once
    line        INTEGER,
    column_name TEXT,
    value       TEXT,
    reason      TEXT NOT NULL,
    raw         BLOB NOT NULL
) STRICT;
