CREATE TABLE plmn_settings (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO plmn_settings VALUES ('format', 1), ('origin', -1), ('horizon_ms', 0), ('sequence', 0), ('seeded', 0);

CREATE TABLE subscribers (
  imsi TEXT PRIMARY KEY CHECK (length(imsi) BETWEEN 6 AND 15 AND imsi NOT GLOB '*[^0-9]*'),
  msisdn TEXT NOT NULL DEFAULT '' CHECK (length(msisdn) <= 15 AND msisdn NOT GLOB '*[^0-9]*'),
  k BLOB NOT NULL CHECK (length(CAST(k AS BLOB)) = 16),
  opc BLOB NOT NULL CHECK (length(CAST(opc AS BLOB)) = 16),
  sim BOOLEAN NOT NULL DEFAULT FALSE,
  apns TEXT NOT NULL DEFAULT '',
  sqn_offset INTEGER NOT NULL DEFAULT 0,
  sgsn TEXT NOT NULL DEFAULT ''
) WITHOUT ROWID;

CREATE TABLE withdrawn_subscribers (imsi TEXT PRIMARY KEY);
CREATE TRIGGER subscriber_removed AFTER DELETE ON subscribers BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
END;

CREATE TABLE items (
  id INTEGER PRIMARY KEY CHECK (id BETWEEN 0 AND 4294967295),
  value BLOB NOT NULL CHECK (length(CAST(value AS BLOB)) <= 65536)
);

-- A row outlives its item, so a version is never used twice. The rows with `changed` set are the log of changes.
CREATE TABLE item_versions (id INTEGER PRIMARY KEY, version INTEGER NOT NULL DEFAULT 1, changed BOOLEAN NOT NULL DEFAULT TRUE);
CREATE INDEX item_changes ON item_versions (id) WHERE changed;

CREATE TRIGGER item_inserted AFTER INSERT ON items BEGIN
  INSERT INTO item_versions (id) VALUES (new.id) ON CONFLICT DO UPDATE SET version = version + 1, changed = TRUE;
END;
CREATE TRIGGER item_updated AFTER UPDATE ON items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = old.id AND id != new.id;
  INSERT INTO item_versions (id) VALUES (new.id) ON CONFLICT DO UPDATE SET version = version + 1, changed = TRUE;
END;
CREATE TRIGGER item_deleted AFTER DELETE ON items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = old.id;
END;
