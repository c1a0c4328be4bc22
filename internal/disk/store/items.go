package store

import (
	"context"
	"database/sql"
	"strconv"
	"time"

	"github.com/plmn/plmn/internal/wire/record"
)

// The queries for the items of either space, which lack their condition. An item that was added past the triggers has no version yet.
const (
	numberedTables = " FROM items LEFT JOIN item_versions USING (id) WHERE "
	selectNumbered = "SELECT id, coalesce(version, 1), '', '', value" + numberedTables
	namedTables    = " FROM item_names JOIN named_items USING (name) LEFT JOIN item_versions USING (id) WHERE "
	selectNamed    = "SELECT id, coalesce(version, 1), name, content_type, value" + namedTables
)

// changesPage is how many entries of the log are taken at once.
const changesPage = 256

// Read hands visit those of some items that exist.
func (s *Session) Read(ids []record.ID, visit func(record.Item)) error {
	if s.store == nil {
		return errNoClaim
	}
	d := s.store.dialect()
	switch {
	case len(ids) != 1:
		return s.store.query(selectNumbered+d.among+" UNION ALL "+selectNamed+d.among, scanItem(visit), d.list(ids))
	case ids[0].IsNamed():
		return s.store.query(selectNamed+"id = $1", scanItem(visit), int64(ids[0]))
	}
	return s.store.query(selectNumbered+"id = $1", scanItem(visit), int64(ids[0]))
}

func scanItem(visit func(record.Item)) func(*sql.Rows) error {
	return func(r *sql.Rows) error {
		var item record.Item
		var c record.Content
		if err := r.Scan(&item.ID, &item.Version, &c.Key.Name, &c.Type, &c.Data); err != nil {
			return err
		}
		item.Value = c.Encode()
		visit(item)
		return nil
	}
}

func (d *dialect) list(ids []record.ID) string {
	text := []byte{d.brackets[0]}
	for i, id := range ids {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendUint(text, uint64(id), 10)
	}
	return string(append(text, d.brackets[1]))
}

// Put durably writes an item, and returns its new version.
func (s *Session) Put(id record.ID, value []byte) (version uint64, err error) {
	item := record.Item{ID: id, Value: value}
	err = s.change(func(ctx context.Context, tx *sql.Tx) error { return putUnlogged(ctx, tx, &item) })
	return item.Version, err
}

// Delete durably removes an item, and reports whether there was one. For a name, the value is an envelope without data.
func (s *Session) Delete(id record.ID, value []byte) (existed bool, err error) {
	err = s.change(func(ctx context.Context, tx *sql.Tx) error {
		existed, err = deleteUnlogged(ctx, tx, &record.Item{ID: id, Value: value})
		return err
	})
	return existed, err
}

func (s *Session) change(do func(context.Context, *sql.Tx) error) error {
	if s.store == nil {
		return errNoClaim
	}
	return s.transact(s.known, do)
}

// PutAll writes items at once, and sets their versions and the IDs of names. It leaves nothing in the log of changes,
// so its caller must know that no cache has them.
func (s *Store) PutAll(items []record.Item) error {
	return s.transact(callTimeout+time.Duration(len(items))*time.Millisecond, func(ctx context.Context, tx *sql.Tx) (err error) {
		for i := 0; err == nil && i < len(items); i++ {
			err = putUnlogged(ctx, tx, &items[i])
		}
		return err
	})
}

func putUnlogged(ctx context.Context, tx *sql.Tx, item *record.Item) error {
	if err := upsert(ctx, tx, item); err != nil {
		return err
	}
	return takeFromLog(ctx, tx, item)
}

func upsert(ctx context.Context, tx *sql.Tx, item *record.Item) error {
	c, err := record.Decode(item.ID, item.Value)
	if err != nil {
		return err
	}
	data := append([]byte{}, c.Data...) // nil would be NULL
	if !c.Key.IsNamed() {
		_, err = tx.ExecContext(ctx, "INSERT INTO items (id, value) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET value = excluded.value",
			int64(item.ID), data)
		return err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO named_items (name, content_type, value) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE SET content_type = excluded.content_type, value = excluded.value`, c.Key.Name, c.Type, data)
	if err != nil {
		return err
	}
	return confirmID(ctx, tx, item)
}

func deleteUnlogged(ctx context.Context, tx *sql.Tx, item *record.Item) (existed bool, err error) {
	var result sql.Result
	if item.ID.IsNamed() {
		if err := confirmID(ctx, tx, item); err != nil {
			return false, err
		}
		result, err = tx.ExecContext(ctx, "DELETE FROM named_items WHERE name = $1", record.NameIn(item.Value))
	} else {
		result, err = tx.ExecContext(ctx, "DELETE FROM items WHERE id = $1", int64(item.ID))
	}
	if err != nil {
		return false, err
	}
	if rows, err := result.RowsAffected(); rows == 0 {
		return false, err
	}
	return true, takeFromLog(ctx, tx, item)
}

// takeFromLog takes our own change out of the log, and sets the item's version.
func takeFromLog(ctx context.Context, tx *sql.Tx, item *record.Item) error {
	return tx.QueryRowContext(ctx, "UPDATE item_versions SET changed = FALSE WHERE id = $1 RETURNING version", int64(item.ID)).Scan(&item.Version)
}

// TakeChanges returns a page of the log of changes, and whether another follows. The items must be read afterwards.
//
// Reading the log waits for no lock, so an open transaction hides nothing that was committed before it. An entry that
// such a transaction has locked stays in the log, and is returned again.
func (s *Session) TakeChanges() (ids []record.ID, more bool, err error) {
	if s.store == nil {
		return nil, false, errNoClaim
	}
	err = s.store.query("SELECT id FROM item_versions WHERE changed AND id BETWEEN $1 AND $2 ORDER BY id LIMIT $3", func(r *sql.Rows) error {
		var id record.ID
		err := r.Scan(&id)
		ids = append(ids, id)
		return err
	}, s.nextChange, int64(record.LastID), changesPage)
	if err != nil {
		return nil, false, err
	}
	s.nextChange = 0
	if len(ids) == changesPage {
		s.nextChange = int64(ids[len(ids)-1]) + 1
	}
	if len(ids) > 0 {
		err = s.clearChanges(ids)
	}
	return ids, s.nextChange != 0, err
}

func (s *Session) clearChanges(ids []record.ID) error {
	d := s.store.dialect()
	err := s.store.transactOn(s.store.hasty, callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx,
			"UPDATE item_versions SET changed = FALSE WHERE id IN (SELECT id FROM item_versions WHERE "+d.among+d.skipLocked+")", d.list(ids))
		return err
	})
	if isBusy(err) {
		return nil
	}
	return err
}
