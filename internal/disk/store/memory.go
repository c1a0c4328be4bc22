package store

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/record"
)

// What an operator does to a database, for scenarios to do to one in memory.

// PutInSQL writes an item as a user's own SQL would, and sets its version and the ID of a name.
func (s *Store) PutInSQL(item *record.Item) error {
	return s.transact(callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		if err := upsert(ctx, tx, item); err != nil {
			return err
		}
		return tx.QueryRowContext(ctx, "SELECT version FROM item_versions WHERE id = $1", int64(item.ID)).Scan(&item.Version)
	})
}

// DeleteUnclaimed is [Session.Delete] for a commit that arrives after its node has lost the database.
func (s *Store) DeleteUnclaimed(item record.Item) error {
	return s.transact(callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		_, err := deleteUnlogged(ctx, tx, &item)
		return err
	})
}

// itemTables is in the order in which they can be filled.
var itemTables = []string{"items", "named_items", "item_names", "item_versions"}

// Backup copies the items and the node's settings, in place of any earlier copy.
func (s *Store) Backup() error {
	script := `DROP TABLE IF EXISTS temp.old_settings;
		CREATE TEMP TABLE old_settings AS SELECT * FROM plmn_settings WHERE name IN ('claim', 'horizon_ms', 'stopped_ms');`
	for _, table := range itemTables {
		script += fmt.Sprintf("DROP TABLE IF EXISTS temp.old_%[1]s; CREATE TEMP TABLE old_%[1]s AS SELECT * FROM %[1]s;", table)
	}
	return s.exec(script)
}

// Restore goes back to the copy, and returns the items that this has changed, with version 0 for one that is gone.
// Like SQLite's own restore, it leaves no trace in the log of changes, and raises the version of the schema.
func (s *Store) Restore() (changed []record.Item, err error) {
	script := "REPLACE INTO plmn_settings SELECT * FROM old_settings; CREATE TABLE restored (id); DROP TABLE restored;"
	for _, table := range itemTables {
		script += fmt.Sprintf("DELETE FROM %[1]s; INSERT INTO %[1]s SELECT * FROM old_%[1]s;", table)
	}
	before, err := s.everything()
	if err = cmp.Or(err, s.exec(script)); err != nil {
		return nil, err
	}
	after, err := s.everything()
	for key, was := range before {
		if _, exists := after[key]; !exists {
			after[key] = record.Item{ID: was.ID, Value: record.Content{Key: key}.Encode()}
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(after), record.Key.Compare) {
		was, is := before[key], after[key]
		if was.ID != is.ID || was.Version != is.Version || !bytes.Equal(was.Value, is.Value) {
			changed = append(changed, is)
		}
	}
	return changed, err
}

func (s *Store) everything() (map[record.Key]record.Item, error) {
	all := map[record.Key]record.Item{}
	return all, s.query(selectNumbered+"TRUE UNION ALL "+selectNamed+"TRUE", scanItem(func(item record.Item) {
		c, _ := record.Decode(item.ID, item.Value) // it has just been encoded
		all[c.Key] = item
	}))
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
