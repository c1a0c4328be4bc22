package store

import (
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/record"
)

func sqliteFile(tb testing.TB) string { return filepath.Join(tb.TempDir(), "plmn.db") }

// inBoth runs a test on an SQLite file and on PostgreSQL.
func inBoth(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	t.Parallel()
	for name, location := range map[string]func(testing.TB) string{"SQLite": sqliteFile, "PostgreSQL": testkit.Postgres} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, location(t))
		})
	}
}

func open(t *testing.T, location string) *Store {
	t.Helper()
	s, err := Open(location)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

// The files format-1*.sql are dumps of databases that were written in that format. They never change.
func TestFormat1OpensWholeAndANewerOneIsRefused(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		name := "testdata/format-1.sql"
		if IsPostgres(location) {
			name = "testdata/format-1-postgres.sql"
		}
		dump, err := os.ReadFile(name)
		require.NoError(t, err)
		user := testkit.SQL(t, location)
		user.Do(string(dump))

		s := open(t, location)
		session, wait := claimed(t, s, new(MemoryWitness))
		require.Zero(t, wait)
		require.Equal(t, []record.Item{{ID: 7, Version: 2, Value: []byte("sun")}}, read(t, session, 7))
		record, err := s.Subscriber(TestSubscriber(1).IMSI)
		require.NoError(t, err)
		require.Equal(t, TestSubscriber(1), *record)
		version, err := session.Put(7, []byte("snow"))
		require.NoError(t, err)
		require.EqualValues(t, 3, version)
		requireNamesAndLargeValues(t, session)

		user.Do("UPDATE plmn_settings SET value = 3 WHERE name = 'format'")
		_, err = Open(location)
		require.ErrorContains(t, err, "use a newer plmn")
	})
}

// SQLite before 3.35 calls a file malformed in whose schema an upsert names no column.
func TestAnOldSQLiteCanReadTheSchema(t *testing.T) {
	dump, err := os.ReadFile("testdata/format-1.sql")
	require.NoError(t, err)
	migrated := sqliteFile(t)
	testkit.SQL(t, migrated).Do(string(dump))
	for _, location := range []string{sqliteFile(t), migrated} {
		upserts := func(form string) int64 {
			n, err := open(t, location).number("SELECT count(*) FROM sqlite_master WHERE sql LIKE $1", form)
			require.NoError(t, err)
			return n
		}
		require.EqualValues(t, 4, upserts("%ON CONFLICT (id) DO UPDATE%"))
		require.Zero(t, upserts("%ON CONFLICT DO UPDATE%"))
	}
}

func TestALockedFileIsExplained(t *testing.T) {
	t.Parallel()
	s := open(t, sqliteFile(t))
	session, _ := claimed(t, s, new(MemoryWitness))
	tx, err := s.hasty.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	require.ErrorContains(t, s.SetLocations(nil), "has a transaction open")
	require.ErrorContains(t, session.SetHorizon(0), "has a transaction open")
	_, err = session.Claim()
	require.NoError(t, err, "reads go on meanwhile")
	require.NoError(t, tx.Rollback())
}

func TestNothingIsWrittenToAFileThatIsGone(t *testing.T) {
	if runtime.GOOS == "windows" {
		testkit.Skip(t, "Windows removes no open file")
	}
	for _, suffix := range []string{"", "-wal"} {
		path := sqliteFile(t)
		s := open(t, path)
		session, _ := claimed(t, s, new(MemoryWitness))
		require.NoError(t, os.Remove(path+suffix))
		_, put := session.Put(1, nil)
		_, claim := session.Claim()
		_, reserve := s.ReserveSequence(1)
		for _, err := range []error{put, claim, reserve, session.Check(), s.PutSubscribers([]hlr.Subscriber{TestSubscriber(1)})} {
			require.ErrorContains(t, err, "was deleted, moved or replaced")
		}
	}
}

func TestAFileThatIsMovedIntoPlaceDoesNotGetOurJournal(t *testing.T) {
	if runtime.GOOS == "windows" {
		testkit.Skip(t, "Windows replaces no open file")
	}
	path, backup := sqliteFile(t), sqliteFile(t)
	s, err := Open(path)
	require.NoError(t, err)
	require.NoError(t, s.PutAll([]record.Item{{ID: 1, Value: []byte("backed up")}}))
	require.NoError(t, s.query("VACUUM INTO $1", nil, backup))
	require.NoError(t, s.PutAll([]record.Item{{ID: 1, Value: []byte("later")}}))
	require.NoError(t, os.Rename(backup, path))
	require.NoError(t, s.Close())

	session, _ := claimed(t, open(t, path), new(MemoryWitness))
	require.Equal(t, "backed up", string(read(t, session, 1)[0].Value))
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
			gone, _, err := s.TakeChanges()
			require.NoError(t, err)
			require.Equal(t, []gsm.IMSI{first.IMSI}, gone)

			second := TestSubscriber(2)
			for _, want := range [][]gsm.IMSI{{second.IMSI}, nil} { // the second time nothing changes
				second.QoS = gsm.QoS{Down: 64}
				require.NoError(t, s.PutSubscribers([]hlr.Subscriber{second}))
				_, changed, err := s.TakeChanges()
				require.NoError(t, err)
				require.Equal(t, want, changed)
			}
			require.NoError(t, s.SetSQNOffset(second.IMSI, math.MaxUint64))
			second.SQNOffset = math.MaxUint64
			stored, err := s.Subscriber(second.IMSI)
			require.NoError(t, err)
			require.Equal(t, &second, stored)
		})
	}
}
