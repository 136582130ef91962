-- Format 1, which the migrations bring up to date. docs/reference/history.md describes each column.
PRAGMA application_id = 0x41525053;
PRAGMA user_version = 1;

CREATE TABLE spans (
    id         INTEGER PRIMARY KEY,
    ip         INTEGER NOT NULL,
    segment    TEXT    NOT NULL,
    first_seen INTEGER NOT NULL,
    mac        TEXT    NOT NULL,
    last_seen  INTEGER NOT NULL,
    decimals   INTEGER NOT NULL,
    frames     INTEGER NOT NULL,
    standing   TEXT    NOT NULL CHECK (standing IN ('holder', 'rival', 'forger')),
    name       TEXT,
    UNIQUE (ip, segment, first_seen, mac)
);

CREATE TABLE events (
    id        INTEGER PRIMARY KEY,
    identity  TEXT    NOT NULL UNIQUE,
    time      INTEGER NOT NULL,
    last_time INTEGER NOT NULL,
    severity  INTEGER NOT NULL,
    json      TEXT    NOT NULL
);

CREATE TABLE settings (
    name  TEXT    PRIMARY KEY,
    value INTEGER NOT NULL
) WITHOUT ROWID;
