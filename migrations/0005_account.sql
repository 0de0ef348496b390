-- JSON array: the message's rows that the season already had, by their labels. Null in a message from before this.
ALTER TABLE messages ADD COLUMN repeats TEXT;

-- JSON: what could still be read of the row. Null in a row from before this.
ALTER TABLE quarantine ADD COLUMN clues TEXT;
-- When it was mended or deleted, in microseconds since 1970, UTC. Null if that is not known.
ALTER TABLE quarantine ADD COLUMN gone_at INTEGER;
CREATE INDEX open_quarantine_by_identity ON quarantine (clues ->> 'identity') WHERE NOT is_gone;
