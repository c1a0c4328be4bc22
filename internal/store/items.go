package store

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"time"

	"github.com/plmn/plmn/scheme"
)

// The methods of this file serve the database node.

// Origin returns the number that names this database. One that has none yet takes the proposal.
func (s *Store) Origin(proposal uint32) (uint32, error) {
	origin, err := s.number(`UPDATE plmn_settings SET value = CASE WHEN value < 0 THEN $1 ELSE value END
		WHERE name = 'origin' RETURNING value`, int64(proposal))
	return uint32(origin), err
}

// Item returns an item, with version 0 if it does not exist.
func (s *Store) Item(id scheme.ID) (scheme.Item, error) {
	item := scheme.Item{ID: id}
	err := s.query("SELECT version, value FROM items JOIN item_versions USING (id) WHERE id = $1",
		func(r *sql.Rows) error { return r.Scan(&item.Version, &item.Value) }, int64(id))
	return item, err
}

// Put durably writes an item, and returns its new version.
func (s *Store) Put(id scheme.ID, value []byte) (uint64, error) {
	items := []scheme.Item{{ID: id, Value: value}}
	err := s.PutAll(items)
	return items[0].Version, err
}

// PutAll writes items at once, and sets their versions. It leaves nothing in the log of changes,
// so its caller must know that no cache has them.
func (s *Store) PutAll(items []scheme.Item) error {
	return s.transact(callTimeout+time.Duration(len(items))*time.Millisecond, func(ctx context.Context, tx *sql.Tx) error {
		for i, item := range items {
			_, err := tx.ExecContext(ctx, "INSERT INTO items (id, value) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET value = excluded.value",
				int64(item.ID), append([]byte{}, item.Value...))
			if err != nil {
				return err
			}
			row := tx.QueryRowContext(ctx, "UPDATE item_versions SET changed = FALSE WHERE id = $1 RETURNING version", int64(item.ID))
			if err := row.Scan(&items[i].Version); err != nil {
				return err
			}
		}
		return nil
	})
}

// TakeChanges empties some of the log of changes, and returns their IDs and versions.
func (s *Store) TakeChanges() (changes []scheme.Item, err error) {
	var skip string
	if s.postgres != nil { // a transaction that is still open will notify us when it commits
		skip = " FOR UPDATE SKIP LOCKED"
	}
	err = s.query("UPDATE item_versions SET changed = FALSE WHERE id IN (SELECT id FROM item_versions WHERE changed LIMIT 1000"+skip+
		") RETURNING id, version", func(r *sql.Rows) error {
		var item scheme.Item
		err := r.Scan(&item.ID, &item.Version)
		changes = append(changes, item)
		return err
	})
	return changes, err
}

// Horizon returns how long from now a cache may still be trusted, when the database node starts. The time since a clean stop counts.
// While the node runs, a negative mark of its life stands in place of the time of the stop.
func (s *Store) Horizon() (time.Duration, error) {
	stopped, err := s.setting("stopped_ms")
	if err != nil {
		return 0, err
	}
	s.life = -1 - rand.Int64()
	if err := s.query("INSERT INTO plmn_settings VALUES ('stopped_ms', $1) ON CONFLICT (name) DO UPDATE SET value = excluded.value", nil, s.life); err != nil {
		return 0, err
	}
	ms, err := s.setting("horizon_ms")
	left := time.Duration(ms) * time.Millisecond
	if err == nil && stopped > 0 {
		left = min(left, max(0, left-time.Since(time.UnixMilli(stopped))))
		err = s.SetHorizon(left)
	}
	return left, err
}

// NoteStop stores that the database node has stopped by now, unless a successor has started, whose crash would then pass for a clean stop.
func (s *Store) NoteStop() error {
	return s.query("UPDATE plmn_settings SET value = $1 WHERE name = 'stopped_ms' AND value = $2", nil, time.Now().UnixMilli(), s.life)
}

// SetHorizon stores the horizon, rounded up.
func (s *Store) SetHorizon(d time.Duration) error {
	return s.query("UPDATE plmn_settings SET value = $1 WHERE name = 'horizon_ms'", nil, (d + time.Millisecond - 1).Milliseconds())
}
