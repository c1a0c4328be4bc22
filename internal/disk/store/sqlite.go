package store

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// SQLiteURI returns the form of a path to which options can be added.
func SQLiteURI(path string) string {
	return "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()
}

func (s *Store) openMemory() (err error) {
	s.db, err = sql.Open("sqlite", ":memory:")
	if err == nil {
		s.db.SetMaxOpenConns(1) // a second would be another database
	}
	s.hasty = s.db
	return err
}

func (s *Store) openFile(path string) (err error) {
	// The file holds keys. SQLite gives its journals the same mode.
	f, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	if err := f.Close(); err != nil {
		return err
	}
	if s.file, err = identify(path); err != nil {
		return err
	}
	// mode=rw keeps a later connection from making a new file in the place of one that was deleted.
	source := SQLiteURI(path) + "?mode=rw&_txlock=immediate&_pragma=synchronous(full)&_pragma=busy_timeout"
	s.db, err = sql.Open("sqlite", source+"(2000)")
	if err == nil {
		s.db.SetMaxIdleConns(4)
		s.hasty, err = sql.Open("sqlite", source+"(20)")
	}
	return err
}

// A file is what a path led to at one time. Unix lets a program go on writing to a file that no path leads to any more.
type file struct {
	path string
	info os.FileInfo
	// journal is the write-ahead log of a database, if it has one.
	journal *file

	size        atomic.Int64 // as [Store.noticeOverwrite] last saw it
	overwritten atomic.Bool
}

func identify(path string) (*file, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	return &file{path: path, info: info}, nil
}

// inPlace returns an error if what is written to the file would be lost. f may be nil.
func (f *file) inPlace() error {
	if f == nil {
		return nil
	}
	if now, err := os.Stat(f.path); err != nil || !os.SameFile(f.info, now) || f.overwritten.Load() {
		return fmt.Errorf("%s was deleted, moved or replaced while plmn had it open: restart plmn", f.path)
	}
	return f.journal.inPlace()
}

// noticeOverwrite looks for a backup that was copied over the open file, which then no longer fits its journal.
// A file that has shrunk is the one sign of that which costs nothing to look for.
func (s *Store) noticeOverwrite() {
	if s.file == nil {
		return
	}
	now, err := os.Stat(s.file.path)
	if err != nil || now.Size() >= s.file.size.Swap(now.Size()) {
		return
	}
	pages, pagesErr := s.number("PRAGMA page_count")
	pageSize, sizeErr := s.number("PRAGMA page_size")
	journal, journalErr := os.Stat(s.file.beside("-wal"))
	now, err = os.Stat(s.file.path)
	if errors.Join(pagesErr, sizeErr, journalErr, err) == nil && pages*pageSize > now.Size()+journal.Size() {
		s.file.overwritten.Store(true) // some pages are in neither file
	}
}

// beside returns the path of a companion of the file. Like SQLite, it follows symbolic links first.
func (f *file) beside(suffix string) string {
	if target, err := filepath.EvalSymlinks(f.path); err == nil {
		return target + suffix
	}
	return f.path + suffix
}

// emptyOrphanedJournal protects a file that was moved into the place of ours. The next start would apply our journal to it.
func (s *Store) emptyOrphanedJournal() {
	if s.file.inPlace() != nil {
		_ = s.query("PRAGMA wal_checkpoint(TRUNCATE)", nil) // nothing else can be done for that file
	}
}

func isBusy(err error) bool {
	var fault *sqlite.Error
	return errors.As(err, &fault) && fault.Code() == sqlite3.SQLITE_BUSY
}

// explain says who can have locked an SQLite file.
func explain(err error) error {
	if isBusy(err) {
		return fmt.Errorf("another program has a transaction open on the SQLite file: %w", err)
	}
	return err
}
