package store

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/scheme"
)

// testdata/format-1.sql is a dump of a database that was written in that format. It never changes.
func TestFormat1OpensWholeAndANewerOneIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plmn.db")
	dump, err := os.ReadFile("testdata/format-1.sql")
	require.NoError(t, err)
	db, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), string(dump))
	require.NoError(t, err)

	s, err := Open(path)
	require.NoError(t, err)
	item, err := s.Item(7)
	require.NoError(t, err)
	require.Equal(t, scheme.Item{ID: 7, Version: 2, Value: []byte("sun")}, item)
	record, err := s.Subscriber(TestSubscriber(1).IMSI)
	require.NoError(t, err)
	require.Equal(t, TestSubscriber(1), *record)
	require.NoError(t, s.Close())

	_, err = db.ExecContext(t.Context(), "UPDATE plmn_settings SET value = 2 WHERE name = 'format'")
	require.NoError(t, err)
	_, err = Open(path)
	require.ErrorContains(t, err, "use a newer plmn")
}

func TestTheTimeSinceACleanStopCounts(t *testing.T) {
	s, err := Open("")
	require.NoError(t, err)
	defer s.Close()
	_, err = s.Horizon()
	require.NoError(t, errors.Join(err, s.SetHorizon(time.Hour), s.NoteStop(), s.query("UPDATE plmn_settings SET value = value - 1200000 WHERE name = 'stopped_ms'", nil)))
	for range 2 { // the second start follows a crash
		left, err := s.Horizon()
		require.NoError(t, err)
		require.InDelta(t, 40, left.Minutes(), 1)
	}
}

func TestALateStopDoesNotHideASuccessorsCrash(t *testing.T) {
	sqlite := func(t testing.TB) string { return filepath.Join(t.TempDir(), "plmn.db") }
	for name, location := range map[string]func(testing.TB) string{"SQLite": sqlite, "PostgreSQL": testkit.Postgres} {
		t.Run(name, func(t *testing.T) {
			location := location(t)
			start := func() (*Store, time.Duration) {
				s, err := Open(location)
				require.NoError(t, err)
				t.Cleanup(func() { require.NoError(t, s.Close()) })
				left, err := s.Horizon()
				require.NoError(t, err)
				return s, left
			}
			first, _ := start()
			second, _ := start()
			require.NoError(t, errors.Join(first.NoteStop(), second.SetHorizon(time.Hour)))
			time.Sleep(2 * time.Millisecond)
			_, left := start()
			require.Equal(t, time.Hour, left)
		})
	}
}

func TestALockedFileIsExplained(t *testing.T) {
	s, err := Open(filepath.Join(t.TempDir(), "plmn.db"))
	require.NoError(t, err)
	defer s.Close()
	tx, err := s.hasty.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	require.ErrorContains(t, s.SetLocations(nil), "has a transaction open")
	require.ErrorContains(t, s.SetHorizon(0), "has a transaction open")
	require.NoError(t, tx.Rollback())
}

func TestSubscribersInBothDatabases(t *testing.T) {
	for name, location := range map[string]func(testing.TB) string{"SQLite": func(testing.TB) string { return "" }, "PostgreSQL": testkit.Postgres} {
		t.Run(name, func(t *testing.T) {
			s, err := Open(location(t))
			require.NoError(t, err)
			defer s.Close()
			require.NoError(t, s.Seed(2))
			first, bad := TestSubscriber(1), TestSubscriber(4)
			bad.MSISDN = "not digits"
			require.Error(t, s.PutSubscribers([]hlr.Subscriber{TestSubscriber(3), bad}))
			require.Error(t, s.RemoveSubscribers(first.IMSI, bad.IMSI))
			count, err := s.CountSubscribers()
			require.NoError(t, err)
			require.Equal(t, 2, count, "all or nothing")

			require.NoError(t, s.RemoveSubscribers(first.IMSI))
			require.NoError(t, s.Seed(2))
			gone, err := s.TakeWithdrawn()
			require.NoError(t, err)
			require.Equal(t, []gsm.IMSI{first.IMSI}, gone)
		})
	}
}
