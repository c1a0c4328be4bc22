// Package store keeps subscribers and items in SQLite or in PostgreSQL. docs/storage.md describes the tables.
package store

import (
	"context"
	"database/sql"
	_ "embed" // for the schemas
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// Format is the version of the tables.
const Format = 1

// callTimeout bounds each call, so that a database that hangs does not hang its node.
const callTimeout = 5 * time.Second

var (
	//go:embed sqlite.sql
	sqliteSchema string
	//go:embed postgres.sql
	postgresSchema string
)

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	db *sql.DB
	// hasty does not wait for a user's lock on an SQLite file. It serves the writes that a node can try again later.
	hasty    *sql.DB
	postgres *pgx.ConnConfig // nil for SQLite
	life     int64           // marks this start of the database node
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
	default:
		err = s.openSQLite(name)
	}
	if err == nil {
		if err = s.migrate(); err != nil {
			_ = s.Close() // the first error is the cause
		}
	}
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", name, err)
	}
	return s, nil
}

// SQLiteURI returns the form of a path to which options can be added.
func SQLiteURI(path string) string {
	return "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()
}

func (s *Store) openSQLite(path string) (err error) {
	if path == "" {
		if s.db, err = sql.Open("sqlite", ":memory:"); err == nil {
			s.db.SetMaxOpenConns(1) // a second would be another database
		}
		s.hasty = s.db
		return err
	}
	// The file holds keys. SQLite gives its journals the same mode.
	f, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	if err := f.Close(); err != nil {
		return err
	}
	source := SQLiteURI(path) + "?_txlock=immediate&_pragma=synchronous(full)&_pragma=busy_timeout"
	if s.db, err = sql.Open("sqlite", source+"(2000)"); err == nil {
		s.db.SetMaxIdleConns(4)
		s.hasty, err = sql.Open("sqlite", source+"(20)")
	}
	return err
}

func (s *Store) openPostgres(location string) (err error) {
	if s.postgres, err = pgx.ParseConfig(location); err != nil {
		return err
	}
	s.postgres.RuntimeParams["lock_timeout"], s.postgres.ConnectTimeout = "2s", callTimeout
	s.db = stdlib.OpenDB(*s.postgres)
	s.hasty = s.db
	return nil
}

// migrate brings the tables to the current format. Several processes may start on one database at once.
func (s *Store) migrate() error {
	format, err := s.setting("format")
	for tries := 0; err != nil && tries < 3; tries++ {
		time.Sleep(time.Duration(tries) * 100 * time.Millisecond) // SQLite does not wait for the lock on its journal mode
		created := s.create()
		if format, err = s.setting("format"); err != nil && created != nil {
			err = created
		}
	}
	if err == nil && format != Format {
		err = fmt.Errorf("its tables have format %d, and this plmn reads format %d: use a newer plmn", format, Format)
	}
	return err
}

func (s *Store) create() error {
	schema := postgresSchema
	if s.postgres == nil {
		schema = sqliteSchema
		if foreign, _ := s.number("SELECT count(*) FROM sqlite_master WHERE name = 'auc_3g'"); foreign > 0 {
			return errors.New("it belongs to osmo-hlr: take its subscribers with `plmn subscriber import`")
		}
		if _, err := s.db.ExecContext(context.Background(), "PRAGMA journal_mode = WAL"); err != nil {
			return err
		}
	}
	return s.transact(callTimeout, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, schema)
		return err
	})
}

// Close closes the database.
func (s *Store) Close() error { return errors.Join(s.hasty.Close(), s.db.Close()) }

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
	return tx.Commit()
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

// explain says who can have locked an SQLite file.
func explain(err error) error {
	var fault *sqlite.Error
	if errors.As(err, &fault) && fault.Code() == sqlite3.SQLITE_BUSY {
		return fmt.Errorf("another program has a transaction open on the SQLite file: %w", err)
	}
	return err
}

func (s *Store) prepare(ctx context.Context, text string) (statement *sql.Stmt, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if statement = s.prepared[text]; statement == nil {
		if statement, err = s.db.PrepareContext(ctx, text); err == nil {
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
