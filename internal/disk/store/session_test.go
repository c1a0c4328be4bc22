package store

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/record"
)

// configured is the horizon of the tests' networks.
const configured = 13 * time.Second

func newSession(t *testing.T, s *Store, w Witness) *Session {
	t.Helper()
	session := s.NewSession(SessionOptions{Witness: w, Horizon: configured})
	t.Cleanup(session.Release)
	return session
}

// claimed starts a node, and returns how long its writes must wait.
func claimed(t *testing.T, s *Store, w Witness) (*Session, time.Duration) {
	t.Helper()
	session := newSession(t, s, w)
	wait, err := session.Claim()
	require.NoError(t, err)
	return session, wait
}

func read(t *testing.T, s *Session, ids ...record.ID) (items []record.Item) {
	t.Helper()
	require.NoError(t, s.Read(ids, func(item record.Item) { items = append(items, item) }))
	return items
}

func takeAll(t *testing.T, s *Session) (all []record.ID) {
	t.Helper()
	for {
		ids, more, err := s.TakeChanges()
		require.NoError(t, err)
		all = append(all, ids...)
		if !more {
			return all
		}
	}
}

func TestTheTimeSinceACleanStopCounts(t *testing.T) {
	s, witness := open(t, ""), new(MemoryWitness)
	session, wait := claimed(t, s, witness)
	require.Zero(t, wait)
	require.NoError(t, session.SetHorizon(time.Hour))
	require.NoError(t, session.NoteStop())
	require.NoError(t, s.exec("UPDATE plmn_settings SET value = value - 1200000 WHERE name = 'stopped_ms'"))
	for range 2 { // the second start follows a crash
		session.Release()
		session, wait = claimed(t, s, witness)
		require.InDelta(t, 40, wait.Minutes(), 1)
	}
}

func TestOneNodeADatabase(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		witness := new(MemoryWitness)
		first, _ := claimed(t, open(t, location), witness)
		second := newSession(t, open(t, location), witness)
		_, err := second.Claim()
		require.ErrorIs(t, err, ErrTaken)

		t.Log("a connection that comes back finds that nobody has been there")
		first.Release()
		wait, err := first.Claim()
		require.NoError(t, err)
		require.Zero(t, wait)

		t.Log("or that somebody has")
		first.Release()
		_, err = second.Claim()
		require.NoError(t, err)
		require.NoError(t, second.SetHorizon(time.Hour))
		_, err = first.Put(1, nil)
		require.Error(t, err)
		require.Error(t, first.NoteStop(), "which would make the other's crash pass for a clean stop")
		second.Release()
		wait, err = first.Claim()
		require.NoError(t, err)
		require.Equal(t, time.Hour, wait)
	})
}

func TestTwoSchemasAreTwoDatabases(t *testing.T) {
	t.Parallel()
	location := testkit.Postgres(t)
	testkit.SQL(t, location).Do("CREATE SCHEMA other")
	first, _ := claimed(t, open(t, location), new(MemoryWitness))
	second, _ := claimed(t, open(t, location+"&search_path=other"), new(MemoryWitness))
	_, err := first.Put(1, nil)
	require.NoError(t, err)
	require.Empty(t, read(t, second, 1))
}

func TestANodeWhoseLockFileIsDeletedGivesWay(t *testing.T) {
	path := sqliteFile(t)
	first, _ := claimed(t, open(t, path), new(MemoryWitness))
	if os.Remove(path+".lock") != nil {
		testkit.Skip(t, "this system removes no open file")
	}
	claimed(t, open(t, path), new(MemoryWitness))
	require.Error(t, first.Check())
	_, err := first.Put(1, nil)
	require.ErrorContains(t, err, "another node has used it")
	_, err = first.Claim()
	require.ErrorIs(t, err, ErrTaken)
}

func TestARestoredHorizonIsNotBelieved(t *testing.T) {
	for _, horizon := range []time.Duration{time.Second, time.Hour} {
		s, witness := open(t, ""), new(MemoryWitness)
		session, _ := claimed(t, s, witness)
		require.NoError(t, s.Backup())
		require.NoError(t, session.SetHorizon(horizon))
		session.Release()
		_, err := s.Restore()
		require.NoError(t, err)
		_, wait := claimed(t, s, witness)
		require.Equal(t, max(horizon, configured), wait)
	}
}

func TestAnOpenTransactionHidesNoEarlierCommit(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		session, _ := claimed(t, open(t, location), new(MemoryWitness))
		user := testkit.SQL(t, location)
		user.Do("WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 599) INSERT INTO items SELECT i, 'a' FROM n",
			"BEGIN", "UPDATE items SET value = 'b'")
		require.Len(t, takeAll(t, session), 600)
		require.Equal(t, "a", string(read(t, session, 599, 600)[0].Value))
		user.Do("ROLLBACK")
		takeAll(t, session)
		require.Empty(t, takeAll(t, session))
	})
}

func TestTriggersArePutBack(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		session, _ := claimed(t, open(t, location), new(MemoryWitness))
		user := testkit.SQL(t, location)
		const columns = "(id bigint PRIMARY KEY, value bytea)"
		harms := []string{
			"CREATE TABLE new " + columns + "; INSERT INTO new SELECT * FROM items; DROP TABLE items; ALTER TABLE new RENAME TO items",
			"ALTER TABLE items RENAME TO old; CREATE TABLE items " + columns + "; INSERT INTO items SELECT * FROM old",
			"DROP TRIGGER item_inserted",
		}
		if IsPostgres(location) {
			harms[2] = "ALTER TABLE items DISABLE TRIGGER item_changed"
			harms = append(harms, "CREATE OR REPLACE FUNCTION plmn_item_changed() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END'")
		}
		for i, harm := range harms {
			id := record.ID(i)
			user.Do(harm, "INSERT INTO items SELECT count(*), 'unseen' FROM items")
			require.ErrorContains(t, session.Check(), "tables or triggers have changed", harm)
			_, err := session.Put(id, nil)
			require.Error(t, err, harm)
			require.Eventually(t, func() bool {
				_, err := session.Claim()
				return err == nil
			}, time.Minute, 100*time.Millisecond, harm)

			version, err := session.Put(id, []byte("seen"))
			require.NoError(t, err)
			require.EqualValues(t, 2, version, harm)
			user.Do("INSERT INTO items VALUES (100, 'logged')")
			require.Contains(t, takeAll(t, session), record.ID(100), harm)
			user.Do("DELETE FROM items WHERE id = 100")
			takeAll(t, session)
		}
	})
}

func TestATriggerThatWasOffForAMomentIsNoticed(t *testing.T) {
	t.Parallel()
	location := testkit.Postgres(t)
	session, _ := claimed(t, open(t, location), new(MemoryWitness))
	testkit.SQL(t, location).Do("ALTER TABLE items DISABLE TRIGGER item_changed; ALTER TABLE items ENABLE TRIGGER item_changed")
	require.Error(t, session.Check())
}

func TestABackupThatIsCopiedOverTheOpenFileIsNoticed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plmn.db")
	s, err := Open(path)
	require.NoError(t, err)
	defer s.Close()
	session, _ := claimed(t, s, new(MemoryWitness))
	checkpoint := func() {
		require.NoError(t, s.query("PRAGMA wal_checkpoint(TRUNCATE)", nil))
		require.NoError(t, session.Check())
	}
	checkpoint()
	backup, err := os.ReadFile(path)
	require.NoError(t, err)
	for id := range record.ID(20) {
		_, err := session.Put(id, make([]byte, 10_000))
		require.NoError(t, err)
	}
	checkpoint()
	_, err = session.Put(99, nil)
	require.NoError(t, err)

	require.NoError(t, os.WriteFile(path, backup, 0o600))
	require.ErrorContains(t, session.Check(), "replaced while plmn had it open")
	_, err = session.Put(100, nil)
	require.Error(t, err)
}
