package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// ErrTaken is the error for a database whose lock another node has.
var ErrTaken = errors.New("another database node serves this database: stop it first")

// A lock keeps a second database node away from a database. It ends with its process.
type lock interface {
	// held reports whether the lock has been ours without a break since it was taken.
	held() bool
	// take takes the lock, and returns the store for the calls that rely on it.
	take() (*Store, error)
	release()
}

func (s *Store) newLock() lock {
	switch {
	case s.postgres != nil:
		return &postgresLock{config: s.postgres}
	case s.file != nil:
		return &fileLock{store: s, lock: flock.New(s.file.beside(".lock"))}
	}
	return &memoryLock{store: s}
}

type memoryLock struct {
	store *Store
	ours  bool
}

func (l *memoryLock) held() bool { return l.ours }

func (l *memoryLock) take() (*Store, error) {
	l.ours = l.store.locked.CompareAndSwap(false, true)
	if !l.ours {
		return nil, ErrTaken
	}
	return l.store, nil
}

func (l *memoryLock) release() {
	if l.ours {
		l.ours = false
		l.store.locked.Store(false)
	}
}

// A fileLock is on a file beside the database, since SQLite has its own use for locks on that.
type fileLock struct {
	store *Store
	lock  *flock.Flock
	file  *file // nil unless the lock is taken
}

func (l *fileLock) held() bool { return l.file != nil && l.file.inPlace() == nil }

func (l *fileLock) take() (*Store, error) {
	if err := l.store.file.inPlace(); err != nil { // or we would lock the database that has taken its place
		return nil, err
	}
	taken, err := l.lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !taken {
		return nil, ErrTaken
	}
	l.file, err = identify(l.lock.Path())
	return l.store, err
}

func (l *fileLock) release() {
	l.file = nil
	_ = l.lock.Unlock() // it ends with the process in any case
}

// A postgresLock is an advisory lock, which lasts as long as its connection. All calls go through
// that connection. So none succeeds without the lock, and nobody gets the lock while a commit is still under way.
type postgresLock struct {
	config *pgx.ConnConfig
	store  *Store // nil unless the lock is taken
	// The server's process for our last connection. It may outlive our end of that, and keep the lock.
	backend int32
	started time.Time
}

// lockClass is "plmn". The other half of the lock's key stands for the schema, of which a database may have several.
const lockClass = 0x706c6d6e

var errLockLost = errors.New("the connection to PostgreSQL was lost")

func (l *postgresLock) held() bool {
	return l.store != nil && l.store.query("SELECT 1", nil) == nil
}

func (l *postgresLock) take() (*Store, error) {
	config := l.config.Copy()
	connected := false
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(prepareConnection), stdlib.OptionBeforeConnect(func(context.Context, *pgx.ConnConfig) error {
		if connected {
			return errLockLost
		}
		connected = true
		return nil
	}))
	db.SetMaxOpenConns(1)
	s := &Store{db: db, hasty: db, postgres: config, prepared: map[string]*sql.Stmt{}}
	if err := l.lockOn(s); err != nil {
		_ = db.Close() // the first error is the cause
		return nil, err
	}
	l.store = s
	return s, nil
}

func (l *postgresLock) lockOn(s *Store) error {
	const lockNotAvailable = "55P03"
	// Behind a pooler, a process that has let go of the lock may be serving somebody else by now.
	const ours = ` FROM pg_stat_activity WHERE pid = $1 AND backend_start = $2
		AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted)`
	err := s.query("SELECT pg_terminate_backend(pid)"+ours, nil, l.backend, l.started)
	if err != nil {
		return err
	}
	earlier, err := s.number("SELECT count(*)"+ours, l.backend, l.started)
	if err != nil {
		return err
	}
	err = s.query(`SELECT pg_advisory_lock($1, hashtext(relnamespace::regnamespace::text)) FROM pg_class
		WHERE oid = 'plmn_settings'::text::regclass`, nil, int32(lockClass))
	var fault *pgconn.PgError
	busy := errors.As(err, &fault) && fault.Code == lockNotAvailable
	switch {
	case busy && earlier > 0:
		return fmt.Errorf("PostgreSQL has yet to end our last connection, in its process %d", l.backend)
	case busy:
		return ErrTaken
	case err != nil:
		return err
	}
	return s.query("SELECT pid, backend_start FROM pg_stat_activity WHERE pid = pg_backend_pid()",
		func(r *sql.Rows) error { return r.Scan(&l.backend, &l.started) })
}

func (l *postgresLock) release() {
	if l.store != nil {
		_ = l.store.db.Close() // the server ends the lock with the connection, however that ends
		l.store = nil
	}
}
