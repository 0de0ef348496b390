-- Who may send and who may look. A revoked login keeps its row, so that revoking the last one opens nothing.
CREATE TABLE logins (
    name        TEXT PRIMARY KEY,
    role        TEXT NOT NULL,     -- device or viewer
    secret_hash TEXT NOT NULL,     -- BLAKE3
    added_at    INTEGER NOT NULL,  -- microseconds since 1970, UTC
    revoked_at  INTEGER
) STRICT;
