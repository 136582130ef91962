-- Format 2 may hold IPv6. Files of both formats exist with and without what follows.
CREATE TABLE IF NOT EXISTS runs (
    first INTEGER PRIMARY KEY,
    last  INTEGER NOT NULL
);

PRAGMA user_version = 2;
