PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE plmn_settings (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO plmn_settings VALUES('format',1);
INSERT INTO plmn_settings VALUES('origin',2451292950);
INSERT INTO plmn_settings VALUES('horizon_ms',0);
INSERT INTO plmn_settings VALUES('sequence',0);
INSERT INTO plmn_settings VALUES('seeded',1);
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
INSERT INTO subscribers VALUES('001010000000001','15550000001',X'465b5ce8b199b49faa5f0a2ee238a6bc',X'cd63cb71954a9f4e48a5994e37a02baf',0,'',0,'');
INSERT INTO subscribers VALUES('001010000000002','15550000002',X'465b5ce8b199b49faa5f0a2ee238a6bc',X'cd63cb71954a9f4e48a5994e37a02baf',0,'',0,'');
CREATE TABLE withdrawn_subscribers (imsi TEXT PRIMARY KEY);
CREATE TABLE items (
  id INTEGER PRIMARY KEY CHECK (id BETWEEN 0 AND 4294967295),
  value BLOB NOT NULL CHECK (length(CAST(value AS BLOB)) <= 65536)
);
INSERT INTO items VALUES(7,X'73756e');
CREATE TABLE item_versions (id INTEGER PRIMARY KEY, version INTEGER NOT NULL DEFAULT 1, changed BOOLEAN NOT NULL DEFAULT TRUE);
INSERT INTO item_versions VALUES(7,2,0);
CREATE TRIGGER subscriber_removed AFTER DELETE ON subscribers BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
END;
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
COMMIT;
