package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/plmn/plmn/internal/wire/record"
)

// Find returns the ID of a name, or 0 if it has never had one, and whether its item exists.
func (s *Session) Find(name string) (id record.ID, exists bool, err error) {
	if s.store == nil {
		return 0, false, errNoClaim
	}
	err = s.store.query("SELECT id, EXISTS (SELECT 1 FROM named_items WHERE name = $1) FROM item_names WHERE name = $1",
		func(r *sql.Rows) error { return r.Scan(&id, &exists) }, name)
	return id, exists, err
}

// Reserve returns the ID of a name, which it gives one if need be.
func (s *Session) Reserve(name string) (id record.ID, err error) {
	err = s.change(func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, s.store.dialect().reserve+
			"(SELECT CAST($1 AS text) AS name) AS n WHERE NOT EXISTS (SELECT 1 FROM item_names WHERE name = $1) ON CONFLICT (name) DO NOTHING", name)
		if err != nil {
			return err
		}
		return tx.QueryRowContext(ctx, selectID, name).Scan(&id)
	})
	return id, err
}

const selectID = "SELECT id FROM item_names WHERE name = $1"

var errRenumbered = errors.New("the name has got another ID since the write began, as by a restore")

// confirmID makes sure that a named item has the ID under which its copies were recalled. One that is unnumbered gets its own.
func confirmID(ctx context.Context, tx *sql.Tx, item *record.Item) error {
	var id record.ID
	err := tx.QueryRowContext(ctx, selectID, record.NameIn(item.Value)).Scan(&id)
	if errors.Is(err, sql.ErrNoRows) || err == nil && item.ID != id && item.ID != record.Unnumbered {
		return errRenumbered
	}
	item.ID = id
	return err
}

// List returns up to [record.MaxListed] items, in the order of their IDs and from one on.
// It leaves out a row whose name is no key: SQLite lets a user store one that is not UTF-8.
func (s *Session) List(from record.ID) (entries []record.Entry, err error) {
	if s.store == nil {
		return nil, errNoClaim
	}
	for len(entries) < record.MaxListed {
		rows, err := s.listRows(from, record.MaxListed-len(entries))
		if err != nil || len(rows) == 0 {
			return entries, err
		}
		from = rows[len(rows)-1].ID + 1
		entries = append(entries, slices.DeleteFunc(rows, hasNoKey)...)
	}
	return entries, nil
}

func hasNoKey(e record.Entry) bool {
	key, err := record.ParseKey(e.Key.Text())
	return err != nil || key != e.Key
}

func (s *Session) listRows(from record.ID, most int) (entries []record.Entry, err error) {
	for _, query := range []string{
		"SELECT id, coalesce(version, 1), '', '', octet_length(value)" + numberedTables,
		"SELECT id, coalesce(version, 1), name, content_type, octet_length(value)" + namedTables,
	} {
		err = errors.Join(err, s.store.query(query+"id >= $1 ORDER BY id LIMIT $2", func(r *sql.Rows) error {
			var e record.Entry
			err := r.Scan(&e.ID, &e.Version, &e.Key.Name, &e.Type, &e.Size)
			if !e.ID.IsNamed() {
				e.Key.Number = e.ID.Number()
			}
			entries = append(entries, e)
			return err
		}, int64(from), most-len(entries)))
	}
	return entries, err
}
