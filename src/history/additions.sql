-- Earlier releases open a file that has these, so they need no new version.
CREATE TABLE runs (
    first INTEGER PRIMARY KEY,
    last  INTEGER NOT NULL
);

CREATE INDEX spans_by_mac ON spans (mac, name);
