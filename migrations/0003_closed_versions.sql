-- Named final versions. Each is the log up to a position, under the settings of that day.
CREATE TABLE closed_versions (
    name      TEXT PRIMARY KEY,
    closed_at INTEGER NOT NULL,  -- microseconds since 1970, UTC
    position  INTEGER NOT NULL,
    settings  TEXT NOT NULL,     -- season.toml as written
    program   TEXT NOT NULL,
    digest    TEXT NOT NULL,     -- BLAKE3 of that log, the settings and the tables
    note      TEXT NOT NULL,
    tables    TEXT NOT NULL      -- JSON: every table by its usual keys
) STRICT;

CREATE TRIGGER closed_versions_are_never_changed BEFORE UPDATE ON closed_versions
BEGIN
    SELECT RAISE(ABORT, 'a closed version is never changed: close another');
END;

CREATE TRIGGER closed_versions_are_never_deleted BEFORE DELETE ON closed_versions
BEGIN
    SELECT RAISE(ABORT, 'a closed version is never deleted');
END;
