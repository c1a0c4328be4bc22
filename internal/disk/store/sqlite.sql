CREATE TABLE plmn_settings (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO plmn_settings VALUES ('format', 2), ('claim', 0), ('horizon_ms', 0), ('stopped_ms', 0), ('sequence', 0), ('seeded', 0);

CREATE TABLE subscribers (
  imsi TEXT PRIMARY KEY CHECK (length(imsi) BETWEEN 6 AND 15 AND imsi NOT GLOB '*[^0-9]*'),
  msisdn TEXT NOT NULL DEFAULT '' CHECK (length(msisdn) <= 15 AND msisdn NOT GLOB '*[^0-9]*'),
  k BLOB NOT NULL CHECK (length(CAST(k AS BLOB)) = 16),
  opc BLOB NOT NULL CHECK (length(CAST(opc AS BLOB)) = 16),
  sim BOOLEAN NOT NULL DEFAULT FALSE,
  apns TEXT NOT NULL DEFAULT '',
  sqn_offset INTEGER NOT NULL DEFAULT 0,
  sgsn TEXT NOT NULL DEFAULT '',
  qos TEXT NOT NULL DEFAULT ''
) WITHOUT ROWID;

-- The subscribers that were removed or changed, until the HLR has heard of it.
CREATE TABLE withdrawn_subscribers (imsi TEXT PRIMARY KEY);

CREATE TABLE items (
  id INTEGER PRIMARY KEY CHECK (id BETWEEN 0 AND 4294967295),
  value BLOB NOT NULL CHECK (length(CAST(value AS BLOB)) <= 1048576)
);

-- A row outlives its item, so that versions go on rising. The rows with `changed` set are the log of changes.
CREATE TABLE item_versions (id INTEGER PRIMARY KEY, version INTEGER NOT NULL DEFAULT 1, changed BOOLEAN NOT NULL DEFAULT TRUE);
CREATE INDEX item_changes ON item_versions (id) WHERE changed;
