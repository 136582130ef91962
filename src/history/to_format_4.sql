-- Format 4 knows devices: those that were accepted, those on the monitor's lists, and its host.
CREATE TABLE devices (
    source TEXT NOT NULL CHECK (source IN ('accepted', 'listed', 'this_host')),
    mac    TEXT NOT NULL,
    device TEXT NOT NULL,
    name   TEXT,
    watch  INTEGER,
    allow  TEXT NOT NULL,
    PRIMARY KEY (source, mac)
) WITHOUT ROWID;

PRAGMA user_version = 4;
