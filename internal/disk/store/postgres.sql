CREATE TABLE plmn_settings (name text PRIMARY KEY, value bigint NOT NULL);
INSERT INTO plmn_settings VALUES ('format', 2), ('claim', 0), ('horizon_ms', 0), ('stopped_ms', 0), ('sequence', 0), ('seeded', 0);

CREATE TABLE subscribers (
  imsi text PRIMARY KEY CHECK (imsi ~ '^[0-9]{6,15}$'),
  msisdn text NOT NULL DEFAULT '' CHECK (msisdn ~ '^[0-9]{0,15}$'),
  k bytea NOT NULL CHECK (length(k) = 16),
  opc bytea NOT NULL CHECK (length(opc) = 16),
  sim boolean NOT NULL DEFAULT FALSE,
  apns text NOT NULL DEFAULT '',
  sqn_offset bigint NOT NULL DEFAULT 0,
  sgsn text NOT NULL DEFAULT '',
  qos text NOT NULL DEFAULT ''
);

-- The subscribers that were removed or changed, until the HLR has heard of it.
CREATE TABLE withdrawn_subscribers (imsi text PRIMARY KEY);

CREATE TABLE items (
  id bigint PRIMARY KEY CHECK (id BETWEEN 0 AND 4294967295),
  value bytea NOT NULL CHECK (length(value) <= 1048576)
);

-- A row outlives its item, so that versions go on rising. The rows with `changed` set are the log of changes.
CREATE TABLE item_versions (id bigint PRIMARY KEY, version bigint NOT NULL DEFAULT 1, changed boolean NOT NULL DEFAULT TRUE);
CREATE INDEX item_changes ON item_versions (id) WHERE changed;
