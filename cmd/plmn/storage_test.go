//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// An operator's ordinary day, with real processes and real databases.

// A shop is a network whose database node is a process of its own, and one terminal.
type shop struct {
	site
	location string
	node, mt *process
}

func openShop(s site, location string) *shop {
	s.t.Helper()
	// The others have a database of their own, so that only the node's connections are to the one under test.
	s.up("hlr", "ggsn", "sgsn", "bss", "vs", "--state", s.t.TempDir())
	return &shop{site: s, location: location, node: s.up("db", "--db", location), mt: s.terminal(1)}
}

// shortLease returns a site whose writes wait only 5 s after a crash.
func shortLease(t *testing.T) site {
	t.Helper()
	t.Parallel()
	return siteWith(t, addresses()+", lease: 2s")
}

func inBothDatabases(t *testing.T, test func(t *testing.T, s *shop)) {
	t.Helper()
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) {
		s := shortLease(t)
		test(t, openShop(s, filepath.Join(s.state, "plmn.db")))
	})
	t.Run("PostgreSQL", func(t *testing.T) { test(t, openShop(shortLease(t), testkit.Postgres(t))) })
}

func (s *shop) isPostgres() bool { return strings.HasPrefix(s.location, "postgres:") }

// reads returns the first value that the terminal gives for item 1.
func (s *shop) reads() string {
	s.t.Helper()
	value, _, _ := strings.Cut(s.mt.eventually(), " ")
	return value
}

// caches writes item 1, and sees that the terminal has it at once.
func (s *shop) caches(value string) {
	s.t.Helper()
	s.put("1", value)
	require.Equal(s.t, value, s.reads())
}

// learns waits until the terminal has a value that was written past the node.
func (s *shop) learns(value string) {
	s.t.Helper()
	for began := time.Now(); s.reads() != value; time.Sleep(10 * time.Millisecond) {
		require.Less(s.t, time.Since(began), time.Minute, "the terminal never gets %q", value)
	}
}

// backup uses the database's own tools, and returns the function that restores it.
func (s *shop) backup() (restore func()) {
	file := filepath.Join(s.t.TempDir(), "backup")
	if s.isPostgres() {
		testkit.Output(s.t, testkit.PostgresProgram(s.t, "pg_dump"), "-Fc", "-f", file, s.location)
		return func() {
			testkit.Output(s.t, testkit.PostgresProgram(s.t, "pg_restore"), "--clean", "-d", s.location, file)
		}
	}
	testkit.Output(s.t, "sqlite3", "-cmd", ".timeout 5000", s.location, ".backup "+file)
	return func() { testkit.Output(s.t, "sqlite3", "-cmd", ".timeout 5000", s.location, ".restore "+file) }
}

func TestARestoredBackupGivesNoStaleRead(t *testing.T) {
	inBothDatabases(t, func(t *testing.T, s *shop) {
		s.put("1", "a")
		restore := s.backup()

		t.Log("while the node is down: version 2 comes again, and the backup knows of no lease")
		s.caches("b")
		s.node.stop(os.Kill)
		restore()
		s.node = s.up("db", "--db", s.location)
		s.caches("c")

		t.Log("under the running node")
		restore()
		s.learns("a")
		s.caches("d")
		restore()
		s.caches("e")
	})
}

func TestARestoredStateFolderGivesNoStaleRead(t *testing.T) {
	s := shortLease(t)
	network := s.up()
	backup := filepath.Join(t.TempDir(), "backup")
	s.put("1", "a")
	require.Zero(t, network.stop(os.Interrupt))
	testkit.Output(t, "cp", "-Rp", s.state, backup)

	network = s.up()
	s.put("1", "b")
	folder := t.TempDir()
	require.Equal(t, "b db", s.terminal(1, "--cache-dir", folder).eventually())
	network.stop(os.Kill)
	require.NoError(t, os.RemoveAll(s.state))
	require.NoError(t, os.Rename(backup, s.state))

	network = s.up()
	s.put("1", "c")
	require.Equal(t, "c db", s.terminal(2, "--cache-dir", folder).eventually())
	network.stop(os.Interrupt)
	require.Contains(t, network.stderr.String(), "not as its last node left it")
}

func TestACommitOfUnknownOutcome(t *testing.T) {
	for name, spoil := range map[string]func(*testkit.Proxy, testkit.User) (mend func()){
		"is held on its way": func(proxy *testkit.Proxy, _ testkit.User) func() {
			forwarded := make(chan struct{})
			proxy.OnCommit(func(forward, _ func()) {
				time.Sleep(7 * time.Second)
				forward()
				close(forwarded)
			})
			return func() { <-forwarded }
		},
		"is held in the server": func(_ *testkit.Proxy, admin testkit.User) func() {
			admin.Do("ALTER SYSTEM SET synchronous_standby_names = 'absent'", "SELECT pg_reload_conf()", "SELECT pg_sleep(0.5)")
			return func() { admin.Do("ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()") }
		},
		"loses its answer": func(proxy *testkit.Proxy, _ testkit.User) func() {
			proxy.OnCommit(func(forward, cut func()) {
				cut()
				forward()
			})
			return func() {}
		},
	} {
		t.Run(name, func(t *testing.T) {
			site, server := shortLease(t), testkit.Postgres(t)
			proxy := testkit.NewProxy(t, server)
			s := openShop(site, proxy.URL)
			s.caches("a")

			mend := spoil(proxy, testkit.SQL(t, server))
			status, _, complaint := call(t, "", "db", "put", "--config", s.config, "1", "b")
			require.Equal(t, statusFailed, status)
			require.Contains(t, complaint, "may or may not have been made")
			first := s.reads()
			mend()
			time.Sleep(200 * time.Millisecond)
			outcome := strings.TrimSpace(succeed(t, "db", "get", "--config", s.config, "1"))
			require.Equal(t, outcome, first, "no terminal answers before the outcome is known")
			require.Equal(t, outcome, s.reads())
			s.caches("c")
		})
	}
}

func TestTheConnectionBreaksWhileTheLogIsTaken(t *testing.T) {
	site, server := shortLease(t), testkit.Postgres(t)
	proxy := testkit.NewProxy(t, server)
	s := openShop(site, proxy.URL)
	s.caches("a")
	broke := make(chan struct{})
	proxy.OnCommit(func(forward, cut func()) {
		cut()
		forward()
		close(broke)
	})
	testkit.SQL(t, server).Do("UPDATE items SET value = 'b'")
	<-broke
	s.learns("b")
}

func TestAnOpenTransactionHoldsUpNoEarlierWriteInSQL(t *testing.T) {
	inBothDatabases(t, func(t *testing.T, s *shop) {
		s.caches("a")
		user := testkit.SQL(t, s.location)
		user.Do("BEGIN; UPDATE items SET value = 'b'; COMMIT; BEGIN; UPDATE items SET value = 'never'")
		s.learns("b")
		user.Do("ROLLBACK")
	})
}

func TestAWritePastTheTriggersReachesTheCaches(t *testing.T) {
	inBothDatabases(t, func(t *testing.T, s *shop) {
		s.caches("a")
		user := testkit.SQL(t, s.location)
		user.Do(`BEGIN; CREATE TABLE new (id bigint PRIMARY KEY, value bytea); INSERT INTO new SELECT id, 'b' FROM items;
			DROP TABLE items; ALTER TABLE new RENAME TO items; COMMIT`)
		s.learns("b")
		s.caches("c")

		t.Log("a write that leaves no trace at all")
		user.Do("BEGIN; UPDATE items SET value = 'd'; UPDATE item_versions SET version = version - 1, changed = FALSE; COMMIT")
		s.learns("d")
		s.node.stop(os.Interrupt)
		require.Contains(t, s.node.stderr.String(), "have been put back")
	})
}

func TestASecondDatabaseNodeIsRefused(t *testing.T) {
	inBothDatabases(t, func(t *testing.T, s *shop) {
		other := siteWith(t, addresses())
		status, _, complaint := call(t, "", "up", "db", "--config", other.config, "--state", other.state, "--db", s.location)
		require.Equal(t, statusFailed, status)
		require.Contains(t, complaint, "another database node serves this database")
		s.caches("a")

		s.node.stop(os.Kill)
		other.up("db", "--db", s.location)
	})
}

func TestASecondVSIsRefusedWithAWarning(t *testing.T) {
	s := shortLease(t)
	network, mt := s.up(), s.terminal(1)
	config, err := os.ReadFile(s.config)
	require.NoError(t, err)
	other := s
	other.config = testkit.File(t, "other.yaml", strings.Replace(string(config), ".0.4,", ".0.44,", 1))
	second := other.up("vs", "--state", t.TempDir())
	for _, value := range []string{"a", "b", "c"} {
		time.Sleep(time.Second)
		s.put("1", value)
		require.Regexp(t, "^"+value, mt.do("get 1"))
	}
	second.stop(os.Interrupt)
	network.stop(os.Interrupt)
	require.Equal(t, 1, strings.Count(second.stderr.String(), "has a validation server already"))
	require.Equal(t, 1, strings.Count(network.stderr.String(), "refused a second validation server"))
}

func TestNoCopyIsServedWithoutALease(t *testing.T) {
	s := shortLease(t)
	s.up("hlr", "ggsn", "sgsn", "bss", "db")
	paper := s.up("vs", "--scheme", "vs-paper")
	s.put("1", "a")
	mt := s.terminal(1, "--scheme", "vs")
	require.Equal(t, "a db", mt.eventually())
	paper.stop(os.Kill)
	s.up("vs")
	s.put("1", "b")
	require.Regexp(t, "^b ", mt.eventually())
}

func TestWritesFailOnceTheStateFolderIsDeleted(t *testing.T) {
	s := shortLease(t)
	s.up()
	s.put("1", "a")
	require.NoError(t, os.RemoveAll(s.state))
	status, _, complaint := call(t, "", "db", "put", "--config", s.config, "1", "b")
	require.Equal(t, statusFailed, status)
	require.Contains(t, complaint, "plmn.db was deleted, moved or replaced")
}
