CREATE OR REPLACE FUNCTION plmn_subscriber_removed() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
DROP TRIGGER IF EXISTS subscriber_removed ON subscribers;
CREATE TRIGGER subscriber_removed AFTER DELETE ON subscribers FOR EACH ROW EXECUTE FUNCTION plmn_subscriber_removed();
DROP TRIGGER IF EXISTS subscriber_changed ON subscribers;
CREATE TRIGGER subscriber_changed AFTER UPDATE OF imsi, msisdn, apns, qos ON subscribers FOR EACH ROW
  WHEN ((old.imsi, old.msisdn, old.apns, old.qos) != (new.imsi, new.msisdn, new.apns, new.qos)) EXECUTE FUNCTION plmn_subscriber_removed();

CREATE OR REPLACE FUNCTION plmn_item_changed() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    UPDATE item_versions SET version = version + 1, changed = TRUE WHERE (id > 4294967295) = (TG_TABLE_NAME = 'named_items');
  ELSIF TG_TABLE_NAME = 'named_items' THEN
    INSERT INTO item_names (name) SELECT new.name WHERE new.name IS NOT NULL AND NOT EXISTS (SELECT 1 FROM item_names WHERE name = new.name)
      ON CONFLICT (name) DO NOTHING;
    INSERT INTO item_versions AS v (id) SELECT id FROM item_names WHERE name IN (old.name, new.name)
      ON CONFLICT (id) DO UPDATE SET version = v.version + 1, changed = TRUE;
  ELSE
    INSERT INTO item_versions AS v (id) SELECT DISTINCT id FROM unnest(ARRAY[old.id, new.id]) AS id WHERE id IS NOT NULL
      ON CONFLICT (id) DO UPDATE SET version = v.version + 1, changed = TRUE;
  END IF;
  NOTIFY plmn_items;
  RETURN NULL;
END $$;
DROP TRIGGER IF EXISTS item_changed ON items;
CREATE TRIGGER item_changed AFTER INSERT OR UPDATE OR DELETE ON items FOR EACH ROW EXECUTE FUNCTION plmn_item_changed();
DROP TRIGGER IF EXISTS items_truncated ON items;
CREATE TRIGGER items_truncated AFTER TRUNCATE ON items EXECUTE FUNCTION plmn_item_changed();
DROP TRIGGER IF EXISTS item_changed ON named_items;
CREATE TRIGGER item_changed AFTER INSERT OR UPDATE OR DELETE ON named_items FOR EACH ROW EXECUTE FUNCTION plmn_item_changed();
DROP TRIGGER IF EXISTS items_truncated ON named_items;
CREATE TRIGGER items_truncated AFTER TRUNCATE ON named_items EXECUTE FUNCTION plmn_item_changed();
