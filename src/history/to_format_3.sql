-- Format 3 says who stored a row, and keeps the alerts that wait for a receiver.
ALTER TABLE spans ADD COLUMN source TEXT NOT NULL DEFAULT 'monitor';
ALTER TABLE events ADD COLUMN source TEXT NOT NULL DEFAULT 'monitor';
UPDATE spans SET source = 'import' WHERE frames = 0;
DELETE FROM settings WHERE name = 'socket';

CREATE TABLE alerts (
    id       INTEGER PRIMARY KEY,
    receiver TEXT NOT NULL,
    key      TEXT NOT NULL,
    json     TEXT NOT NULL,
    UNIQUE (receiver, key)
);

PRAGMA user_version = 3;
