package store

import (
	"context"
	"database/sql"
	"math"
	"strconv"
	"time"

	"github.com/plmn/plmn/scheme"
)

// An item that was added past the triggers has no version yet.
const selectItems = "SELECT id, coalesce(version, 1), value FROM items LEFT JOIN item_versions USING (id) WHERE "

// changesPage is how many entries of the log are taken at once.
const changesPage = 256

// Read hands visit those of some items that exist.
func (s *Session) Read(ids []scheme.ID, visit func(scheme.Item)) error {
	if s.store == nil {
		return errNoClaim
	}
	scan := func(r *sql.Rows) error {
		var item scheme.Item
		err := r.Scan(&item.ID, &item.Version, &item.Value)
		if err == nil {
			visit(item)
		}
		return err
	}
	if len(ids) == 1 {
		return s.store.query(selectItems+"id = $1", scan, int64(ids[0]))
	}
	d := s.store.dialect()
	return s.store.query(selectItems+d.among, scan, d.list(ids))
}

func (d *dialect) list(ids []scheme.ID) string {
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
func (s *Session) Put(id scheme.ID, value []byte) (version uint64, err error) {
	if s.store == nil {
		return 0, errNoClaim
	}
	err = s.transact(s.known, func(ctx context.Context, tx *sql.Tx) error {
		version, err = putUnlogged(ctx, tx, id, value)
		return err
	})
	return version, err
}

// PutAll writes items at once, and sets their versions. It leaves nothing in the log of changes,
// so its caller must know that no cache has them.
func (s *Store) PutAll(items []scheme.Item) error {
	return s.transact(callTimeout+time.Duration(len(items))*time.Millisecond, func(ctx context.Context, tx *sql.Tx) (err error) {
		for i := 0; err == nil && i < len(items); i++ {
			items[i].Version, err = putUnlogged(ctx, tx, items[i].ID, items[i].Value)
		}
		return err
	})
}

const upsertItem = "INSERT INTO items (id, value) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET value = excluded.value"

func putUnlogged(ctx context.Context, tx *sql.Tx, id scheme.ID, value []byte) (version uint64, err error) {
	if _, err := tx.ExecContext(ctx, upsertItem, int64(id), append([]byte{}, value...)); err != nil {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, "UPDATE item_versions SET changed = FALSE WHERE id = $1 RETURNING version", int64(id)).Scan(&version)
	return version, err
}

// TakeChanges returns a page of the log of changes, and whether another follows. The items must be read afterwards.
//
// Reading the log waits for no lock, so an open transaction hides nothing that was committed before it. An entry that
// such a transaction has locked stays in the log, and is returned again.
func (s *Session) TakeChanges() (ids []scheme.ID, more bool, err error) {
	if s.store == nil {
		return nil, false, errNoClaim
	}
	err = s.store.query("SELECT id FROM item_versions WHERE changed AND id BETWEEN $1 AND $2 ORDER BY id LIMIT $3", func(r *sql.Rows) error {
		var id scheme.ID
		err := r.Scan(&id)
		ids = append(ids, id)
		return err
	}, s.nextChange, int64(math.MaxUint32), changesPage)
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

func (s *Session) clearChanges(ids []scheme.ID) error {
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
