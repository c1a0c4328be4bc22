// Package store keeps subscribers and items in SQLite or in PostgreSQL. docs/storage.md describes the tables.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// callTimeout bounds each call, so that a database that hangs does not hang its node.
const callTimeout = 5 * time.Second

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	db *sql.DB
	// hasty does not wait for a user's lock on an SQLite file. It serves the writes that a node can try again later.
	hasty    *sql.DB
	postgres *pgx.ConnConfig // nil for SQLite
	file     *file           // nil unless it is an SQLite file
	locked   atomic.Bool     // stands for the lock on a database in memory

	mu       sync.Mutex
	prepared map[string]*sql.Stmt
}

// IsPostgres reports whether a location is the URL of a PostgreSQL server.
func IsPostgres(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

// Open opens a database, and makes its tables if it has none. The location is a PostgreSQL URL,
// the path of an SQLite file, or empty for an SQLite database in memory.
func Open(location string) (s *Store, err error) {
	s = &Store{prepared: map[string]*sql.Stmt{}}
	name := strings.TrimPrefix(location, "sqlite://")
	switch {
	case IsPostgres(location):
		name, err = "PostgreSQL", s.openPostgres(location) // the URL may hold a password
	case strings.Contains(name, "://"):
		kind, _, _ := strings.Cut(name, "://")
		return nil, fmt.Errorf("a database of kind %q: need postgres://… or the path of an SQLite file", kind)
	case name == "":
		err = s.openMemory()
	default:
		err = s.openFile(name)
	}
	if err == nil {
		if err = s.prepareTables(); err != nil {
			_ = s.Close() // the first error is the cause
		}
	}
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", name, err)
	}
	if s.file != nil {
		s.file.journal, _ = identify(s.file.beside("-wal")) // there is none if a user has chosen another journal mode
	}
	return s, nil
}

func (s *Store) openPostgres(location string) (err error) {
	if s.postgres, err = pgx.ParseConfig(location); err != nil {
		return err
	}
	s.postgres.ConnectTimeout = callTimeout
	s.db = stdlib.OpenDB(*s.postgres, stdlib.OptionAfterConnect(prepareConnection))
	s.hasty = s.db
	return nil
}

// prepareConnection sets with SQL what a pooler would refuse as parameters of the connection.
// The keep-alives free the lock of a host that has vanished within half a minute.
func prepareConnection(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SET lock_timeout = '2s';
		SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3`)
	return err
}

// Close closes the database.
func (s *Store) Close() error {
	s.emptyOrphanedJournal()
	return errors.Join(s.hasty.Close(), s.db.Close())
}

// limit returns the context of one call. SQLite bounds its own waits, and would pay a goroutine for a deadline.
func (s *Store) limit(d time.Duration) (context.Context, context.CancelFunc) {
	if s.postgres == nil {
		return context.Background(), func() {}
	}
	return context.WithTimeout(context.Background(), d)
}

func (s *Store) transact(timeout time.Duration, do func(context.Context, *sql.Tx) error) error {
	return s.transactOn(s.db, timeout, do)
}

func (s *Store) transactOn(db *sql.DB, timeout time.Duration, do func(context.Context, *sql.Tx) error) error {
	if err := s.file.inPlace(); err != nil {
		return err
	}
	ctx, cancel := s.limit(timeout)
	defer cancel()
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return explain(err)
	}
	if err := do(ctx, tx); err != nil {
		_ = tx.Rollback() // the first error is the cause
		return err
	}
	if err := tx.Commit(); err != nil {
		return fmt.Errorf("the commit got no answer, and may or may not have been made: %w", err)
	}
	return s.file.inPlace()
}

// exec runs one statement that writes.
func (s *Store) exec(text string, args ...any) error {
	return s.transact(callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, text, args...)
		return err
	})
}

// query runs a statement, which it keeps prepared, and hands each row to scan, if that is not nil.
func (s *Store) query(text string, scan func(*sql.Rows) error, args ...any) error {
	ctx, cancel := s.limit(callTimeout)
	defer cancel()
	statement, err := s.prepare(ctx, text) // it closes with the database
	if err != nil {
		return err
	}
	rows, err := statement.QueryContext(ctx, args...)
	if err != nil {
		return explain(err)
	}
	defer rows.Close()
	for err == nil && rows.Next() {
		if scan != nil {
			err = scan(rows)
		}
	}
	return errors.Join(err, rows.Err())
}

func (s *Store) prepare(ctx context.Context, text string) (statement *sql.Stmt, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	statement = s.prepared[text]
	if statement == nil {
		statement, err = s.db.PrepareContext(ctx, text)
		if err == nil {
			s.prepared[text] = statement
		}
	}
	return statement, err
}

func (s *Store) number(text string, args ...any) (n int64, err error) {
	err = s.query(text, func(r *sql.Rows) error { return r.Scan(&n) }, args...)
	return n, err
}

func (s *Store) setting(name string) (int64, error) {
	return s.number("SELECT value FROM plmn_settings WHERE name = $1", name)
}
