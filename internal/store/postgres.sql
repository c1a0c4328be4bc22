CREATE TABLE plmn_settings (name text PRIMARY KEY, value bigint NOT NULL);
INSERT INTO plmn_settings VALUES ('format', 1), ('origin', -1), ('horizon_ms', 0), ('sequence', 0), ('seeded', 0);

CREATE TABLE subscribers (
  imsi text PRIMARY KEY CHECK (imsi ~ '^[0-9]{6,15}$'),
  msisdn text NOT NULL DEFAULT '' CHECK (msisdn ~ '^[0-9]{0,15}$'),
  k bytea NOT NULL CHECK (length(k) = 16),
  opc bytea NOT NULL CHECK (length(opc) = 16),
  sim boolean NOT NULL DEFAULT FALSE,
  apns text NOT NULL DEFAULT '',
  sqn_offset bigint NOT NULL DEFAULT 0,
  sgsn text NOT NULL DEFAULT ''
);

CREATE TABLE withdrawn_subscribers (imsi text PRIMARY KEY);
CREATE FUNCTION plmn_subscriber_removed() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
CREATE TRIGGER subscriber_removed AFTER DELETE ON subscribers FOR EACH ROW EXECUTE FUNCTION plmn_subscriber_removed();

CREATE TABLE items (
  id bigint PRIMARY KEY CHECK (id BETWEEN 0 AND 4294967295),
  value bytea NOT NULL CHECK (length(value) <= 65536)
);

-- A row outlives its item, so a version is never used twice. The rows with `changed` set are the log of changes.
CREATE TABLE item_versions (id bigint PRIMARY KEY, version bigint NOT NULL DEFAULT 1, changed boolean NOT NULL DEFAULT TRUE);
CREATE INDEX item_changes ON item_versions (id) WHERE changed;

CREATE FUNCTION plmn_item_changed() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    UPDATE item_versions SET version = version + 1, changed = TRUE;
  ELSE
    INSERT INTO item_versions AS v (id) SELECT DISTINCT id FROM unnest(ARRAY[old.id, new.id]) AS id WHERE id IS NOT NULL
      ON CONFLICT (id) DO UPDATE SET version = v.version + 1, changed = TRUE;
  END IF;
  NOTIFY plmn_items;
  RETURN NULL;
END $$;
CREATE TRIGGER item_changed AFTER INSERT OR UPDATE OR DELETE ON items FOR EACH ROW EXECUTE FUNCTION plmn_item_changed();
CREATE TRIGGER items_truncated AFTER TRUNCATE ON items EXECUTE FUNCTION plmn_item_changed();
