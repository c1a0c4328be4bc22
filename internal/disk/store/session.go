package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"time"
)

// A Witness keeps a mark outside the database, where a restore does not set it back. The database has the same mark as
// its setting `claim`. If the two differ, the database is not as its last node left it, and its horizon may be too short.
type Witness interface {
	// Recall returns the latest mark and horizon, or zeros if there are none.
	Recall() (mark int64, horizon time.Duration)
	// Renew keeps a horizon under a new mark, which is not 0.
	Renew(horizon time.Duration) (mark int64)
}

// SessionOptions are the settings of a [Session].
type SessionOptions struct {
	Witness Witness
	// Horizon is how long caches are taken to outlive a node of which the database has no true record.
	Horizon time.Duration
	Log     *slog.Logger // may be nil
}

// A Session is one database node's hold on the items. It is not safe for concurrent use.
//
// Its horizon is how long after the node's end a cache may still answer, and so how long a successor must hold up writes.
type Session struct {
	options SessionOptions
	lock    lock
	store   *Store // under the lock; nil without it

	known   standing // as of our last claim; its mark is 0 before the first
	horizon time.Duration
	// lapsed says that we have been without the lock since our last claim.
	lapsed bool
	// broken is the shape in which the triggers were first found wanting, at the time brokenAt.
	broken   string
	brokenAt time.Time

	nextChange int64 // the ID at which the next page of the log begins
}

// A standing is what shows that a database has been tampered with.
type standing struct {
	mark  int64
	shape string
}

// repairDelay is how long PostgreSQL's triggers must be missing before we put them back. A restore would trip over ours.
const repairDelay = time.Second

var errNoClaim = errors.New("the node has lost its hold on the database")

// NewSession returns a session that has yet to claim the database.
func (s *Store) NewSession(o SessionOptions) *Session {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	return &Session{options: o, lock: s.newLock()}
}

// Claim makes this node the only one of the database, with the triggers in place. It must be called first, and after any error.
// It returns how long the caches of another node may still answer, which is 0 if none can have run since our last claim.
func (s *Session) Claim() (wait time.Duration, err error) {
	if !s.lock.held() {
		s.Release()
		if s.store, err = s.lock.take(); err != nil {
			return 0, err
		}
	}
	found, err := s.mend()
	if err != nil {
		return 0, err
	}
	first := s.known.mark == 0
	switch {
	case first:
		wait, err = s.inherited(found.mark)
	case found.mark == s.known.mark:
		s.known = found
		s.lapsed = false
		return 0, nil
	case s.lapsed:
		wait, err = s.worstCase()
	}
	if err == nil {
		err = s.record(found, max(s.horizon, wait))
	}
	if err != nil {
		return 0, err
	}
	s.lapsed = false
	return wait, nil
}

// mend undoes what a restore or a rebuild may have done to the format and the triggers.
func (s *Session) mend() (standing, error) {
	if err := s.store.file.inPlace(); err != nil {
		return standing{}, err
	}
	if err := s.store.migrate(); err != nil {
		return standing{}, err
	}
	found, err := s.look() // first, so that triggers which are dropped from now on change the shape
	if err != nil {
		return found, err
	}
	if whole, err := s.store.hasTriggers(); whole || err != nil {
		return found, err
	}
	if found.shape != s.broken {
		s.broken = found.shape
		s.brokenAt = time.Now()
	}
	if running := s.known.mark != 0; running && s.store.postgres != nil && time.Since(s.brokenAt) < repairDelay {
		return found, errors.New("the database's triggers are missing")
	}
	if err := s.store.repairTriggers(); err != nil {
		return found, fmt.Errorf("the database's triggers are missing, and cannot be put back: %w", err)
	}
	s.options.Log.Warn("the database's triggers were missing or changed, and have been put back")
	return s.look()
}

// inherited returns what is left of the last node's horizon. The time since a clean stop counts.
func (s *Session) inherited(mark int64) (time.Duration, error) {
	if witnessed, _ := s.options.Witness.Recall(); witnessed != mark {
		wait, err := s.worstCase()
		s.options.Log.Warn("the database is not as its last node left it, so writes wait until older copies have run out", "wait", wait)
		return wait, err
	}
	left, err := s.storedHorizon()
	if err != nil {
		return 0, err
	}
	stopped, err := s.store.setting("stopped_ms")
	if stopped > 0 {
		left -= max(0, time.Since(time.UnixMilli(stopped)))
	}
	return max(0, left), err
}

// worstCase returns the longest horizon that we know of.
func (s *Session) worstCase() (time.Duration, error) {
	_, witnessed := s.options.Witness.Recall()
	stored, err := s.storedHorizon()
	return max(stored, witnessed, s.options.Horizon), err
}

func (s *Session) storedHorizon() (time.Duration, error) {
	ms, err := s.store.setting("horizon_ms")
	return time.Duration(ms) * time.Millisecond, err
}

// SetHorizon stores the horizon.
func (s *Session) SetHorizon(d time.Duration) error { return s.record(s.known, d) }

// record stores a horizon under a new mark, if the database is as we have found it. The witness comes first, so that a
// crash in between looks like a restore.
func (s *Session) record(found standing, horizon time.Duration) error {
	if s.store == nil {
		return errNoClaim
	}
	mark := s.options.Witness.Renew(horizon)
	ms := (horizon + time.Millisecond - 1).Milliseconds()
	err := s.transact(found, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO plmn_settings VALUES ('claim', $1), ('horizon_ms', $2), ('stopped_ms', 0)
			ON CONFLICT (name) DO UPDATE SET value = excluded.value`, mark, ms)
		return err
	})
	if err == nil {
		s.known = standing{mark, found.shape}
		s.horizon = horizon
	}
	return err
}

func (s *Session) standingQuery() string {
	return "SELECT coalesce(max(value), 0), " + s.store.dialect().shape + " FROM plmn_settings WHERE name = 'claim'"
}

func (s *Session) look() (found standing, err error) {
	err = s.store.query(s.standingQuery(), func(r *sql.Rows) error { return r.Scan(&found.mark, &found.shape) })
	return found, err
}

func (found standing) differs(known standing) error {
	switch {
	case found.mark != known.mark:
		return errors.New("the database has been restored, or another node has used it")
	case found.shape != known.shape:
		return errors.New("the database's tables or triggers have changed")
	}
	return nil
}

// Check returns an error unless the database is still ours, and its log has had every change.
func (s *Session) Check() error {
	if s.store == nil {
		return errNoClaim
	}
	s.store.noticeOverwrite()
	if err := s.store.file.inPlace(); err != nil {
		return err
	}
	found, err := s.look()
	if err != nil {
		return err
	}
	return found.differs(s.known)
}

// transact writes only to a database that is as expected.
func (s *Session) transact(expected standing, do func(context.Context, *sql.Tx) error) error {
	return s.store.transact(callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		var found standing
		if err := tx.QueryRowContext(ctx, s.standingQuery()).Scan(&found.mark, &found.shape); err != nil {
			return err
		}
		if err := found.differs(expected); err != nil {
			return err
		}
		return do(ctx, tx)
	})
}

// NoteStop stores that the node has stopped by now, which shortens its successor's wait.
func (s *Session) NoteStop() error {
	if s.store == nil {
		return errNoClaim
	}
	return s.transact(s.known, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, "UPDATE plmn_settings SET value = $1 WHERE name = 'stopped_ms'", time.Now().UnixMilli())
		return err
	})
}

// Release gives the lock up, as a crash or a broken connection would.
func (s *Session) Release() {
	s.lock.release()
	s.store = nil
	s.lapsed = true
}
