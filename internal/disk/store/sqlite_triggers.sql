-- SQLite before 3.35 cannot open a file in which an ON CONFLICT … DO UPDATE names no column.

DROP TRIGGER IF EXISTS subscriber_removed;
CREATE TRIGGER subscriber_removed AFTER DELETE ON subscribers BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
END;

DROP TRIGGER IF EXISTS subscriber_changed;
CREATE TRIGGER subscriber_changed AFTER UPDATE OF imsi, msisdn, apns, qos ON subscribers
WHEN (old.imsi, old.msisdn, old.apns, old.qos) != (new.imsi, new.msisdn, new.apns, new.qos) BEGIN
  INSERT INTO withdrawn_subscribers SELECT old.imsi WHERE old.imsi NOT IN (SELECT imsi FROM withdrawn_subscribers);
END;

DROP TRIGGER IF EXISTS item_inserted;
CREATE TRIGGER item_inserted AFTER INSERT ON items BEGIN
  INSERT INTO item_versions (id) VALUES (new.id) ON CONFLICT (id) DO UPDATE SET version = version + 1, changed = TRUE;
END;

DROP TRIGGER IF EXISTS item_updated;
CREATE TRIGGER item_updated AFTER UPDATE ON items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = old.id AND id != new.id;
  INSERT INTO item_versions (id) VALUES (new.id) ON CONFLICT (id) DO UPDATE SET version = version + 1, changed = TRUE;
END;

DROP TRIGGER IF EXISTS item_deleted;
CREATE TRIGGER item_deleted AFTER DELETE ON items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = old.id;
END;

DROP TRIGGER IF EXISTS named_item_inserted;
CREATE TRIGGER named_item_inserted AFTER INSERT ON named_items BEGIN
  INSERT INTO item_names SELECT (SELECT coalesce(max(id), 4294967296) + 1 FROM item_names), new.name
    WHERE NOT EXISTS (SELECT 1 FROM item_names WHERE name = new.name);
  INSERT INTO item_versions (id) SELECT id FROM item_names WHERE name = new.name
    ON CONFLICT (id) DO UPDATE SET version = version + 1, changed = TRUE;
END;

DROP TRIGGER IF EXISTS named_item_updated;
CREATE TRIGGER named_item_updated AFTER UPDATE ON named_items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = (SELECT id FROM item_names WHERE name = old.name AND name != new.name);
  INSERT INTO item_names SELECT (SELECT coalesce(max(id), 4294967296) + 1 FROM item_names), new.name
    WHERE NOT EXISTS (SELECT 1 FROM item_names WHERE name = new.name);
  INSERT INTO item_versions (id) SELECT id FROM item_names WHERE name = new.name
    ON CONFLICT (id) DO UPDATE SET version = version + 1, changed = TRUE;
END;

DROP TRIGGER IF EXISTS named_item_deleted;
CREATE TRIGGER named_item_deleted AFTER DELETE ON named_items BEGIN
  UPDATE item_versions SET version = version + 1, changed = TRUE WHERE id = (SELECT id FROM item_names WHERE name = old.name);
END;
