package store

import (
	"database/sql"
	"math/rand/v2"
	"time"

	"github.com/plmn/plmn/scheme"
)

// What an operator does to a database, for scenarios to do to one in memory.

// PutInSQL writes an item as a user's own SQL would, and returns its new version.
func (s *Store) PutInSQL(id scheme.ID, value []byte) (uint64, error) {
	if err := s.exec(upsertItem, int64(id), append([]byte{}, value...)); err != nil {
		return 0, err
	}
	version, err := s.number("SELECT version FROM item_versions WHERE id = $1", int64(id))
	return uint64(version), err
}

// Backup copies the items and the node's settings, in place of any earlier copy.
func (s *Store) Backup() error {
	return s.exec(`DROP TABLE IF EXISTS temp.old_items; CREATE TEMP TABLE old_items AS SELECT * FROM items;
		DROP TABLE IF EXISTS temp.old_versions; CREATE TEMP TABLE old_versions AS SELECT * FROM item_versions;
		DROP TABLE IF EXISTS temp.old_settings;
		CREATE TEMP TABLE old_settings AS SELECT * FROM plmn_settings WHERE name IN ('claim', 'horizon_ms', 'stopped_ms')`)
}

// Restore goes back to the copy, and returns the items that this has changed, with version 0 for one that is gone.
// Like SQLite's own restore, it leaves no trace in the log of changes, and raises the version of the schema.
func (s *Store) Restore() (changed []scheme.Item, err error) {
	const now, then = "SELECT id, version, value FROM items JOIN item_versions USING (id)",
		"SELECT id, version, value FROM old_items JOIN old_versions USING (id)"
	err = s.query(then+" EXCEPT "+now+" UNION SELECT id, 0, NULL FROM items WHERE id NOT IN (SELECT id FROM old_items) ORDER BY id",
		func(r *sql.Rows) error {
			changed = append(changed, scheme.Item{})
			item := &changed[len(changed)-1]
			return r.Scan(&item.ID, &item.Version, &item.Value)
		})
	if err != nil {
		return nil, err
	}
	return changed, s.exec(`DELETE FROM items; INSERT INTO items SELECT * FROM old_items;
		DELETE FROM item_versions; INSERT INTO item_versions SELECT * FROM old_versions;
		REPLACE INTO plmn_settings SELECT * FROM old_settings;
		CREATE TABLE restored (id); DROP TABLE restored`)
}

// A MemoryWitness is a [Witness] that outlives a node, though not its process.
type MemoryWitness struct {
	mark    int64
	horizon time.Duration
}

// Recall implements [Witness].
func (w *MemoryWitness) Recall() (int64, time.Duration) { return w.mark, w.horizon }

// Renew implements [Witness].
func (w *MemoryWitness) Renew(horizon time.Duration) int64 {
	w.mark = rand.Int64() | 1
	w.horizon = horizon
	return w.mark
}
