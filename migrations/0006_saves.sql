-- The id of the `import` or `upload` that sent the message. Null from other senders and older agents.
ALTER TABLE messages ADD COLUMN import TEXT;
CREATE INDEX messages_by_import ON messages (import) WHERE import IS NOT NULL;

-- For an entry that was made from sheets, a JSON array: its file, or the file of each row.
ALTER TABLE events ADD COLUMN files TEXT;

-- Each version of each record that a sheet has had. What they come to is in `events`.
CREATE TABLE sheet_blocks (
    id        INTEGER PRIMARY KEY,
    kind      TEXT NOT NULL,
    sheet     TEXT NOT NULL,  -- its laptop and path, or its name
    digest    TEXT NOT NULL,  -- of record_id and body
    file      TEXT NOT NULL,
    record_id TEXT NOT NULL,
    lines     TEXT NOT NULL,
    body      TEXT NOT NULL,
    entry     INTEGER,        -- its position in `events`, if it was stored before there were blocks
    UNIQUE (sheet, digest)
) STRICT;
CREATE INDEX sheet_blocks_by_kind ON sheet_blocks (kind);
CREATE INDEX adopted_sheet_blocks ON sheet_blocks (entry) WHERE entry IS NOT NULL;

-- Each batch of each save of a sheet. This takes over from the table `sheets`.
CREATE TABLE sheet_pieces (
    id         INTEGER PRIMARY KEY,
    message_id INTEGER NOT NULL REFERENCES messages (id),
    sheet      TEXT NOT NULL,
    heading    TEXT NOT NULL,  -- JSON: what the sender said of the sheet
    blocks     TEXT NOT NULL   -- JSON: for each kind, the first and last id of each run of blocks
) STRICT;

-- Imports that have been undone, with the position of the void that did it.
CREATE TABLE undone_imports (
    import   TEXT PRIMARY KEY,
    position INTEGER NOT NULL
) STRICT;

-- The log without what undone imports sent.
CREATE VIEW standing_events AS
SELECT * FROM events
WHERE files IS NOT NULL OR message_id NOT IN (SELECT id FROM undone_imports CROSS JOIN messages USING (import));

-- The latest time of writing that a record has come with unchanged, so that an edit that was undone stays undone.
CREATE TABLE confirmations (
    record_id TEXT PRIMARY KEY,
    revised   INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Every number that the season has given in receipts. A backup keeps them.
CREATE TABLE season_marks (mark INTEGER NOT NULL) STRICT;

-- Work that the program must do once to finish a migration.
CREATE TABLE chores (name TEXT PRIMARY KEY) STRICT;
INSERT INTO chores VALUES ('adopt sheets');
