//go:build unix

package main

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestNoStaleReadAcrossKillsAndStops(t *testing.T) {
	s := newSite(t)
	s.up("hlr", "ggsn", "sgsn1", "bss")
	s.up("sgsn2")
	server, db := s.up("vs", "--lease", "2s"), s.up("db")
	s.put("1", "a")
	s.put("2", "kept")
	folder := t.TempDir()
	mt := s.terminal(1, "--cache-dir", folder)
	require.Equal(t, "a db", mt.eventually())
	require.Equal(t, "kept db", mt.do("get 2"))

	t.Log("the terminal is stopped, with the next read already in its input")
	require.NoError(t, mt.Process.Signal(syscall.SIGSTOP))
	s.put("1", "b")
	_, err := mt.input.Write([]byte("get 1\n"))
	require.NoError(t, err)
	require.NoError(t, mt.Process.Signal(syscall.SIGCONT))
	require.Regexp(t, "^b ", shown(mt.answer()))

	t.Log("the VS is killed")
	server.stop(os.Kill)
	s.up("vs", "--lease", "2s")
	s.put("1", "c")
	require.Regexp(t, "^c ", mt.eventually())

	t.Log("the database node is killed, just after it has acknowledged a write")
	s.put("3", "durable")
	db.stop(os.Kill)
	s.up("db")
	s.put("1", "d")
	require.Regexp(t, "^d ", mt.eventually())
	require.Equal(t, "durable db", mt.do("get 3"))

	t.Log("the terminal moves to the other SGSN")
	mt.do("move 3")
	s.put("1", "e")
	require.Regexp(t, "^e ", mt.do("get 1"))

	t.Log("the terminal is killed, and finds its cache on disk")
	mt.stop(os.Kill)
	s.put("1", "f")
	mt = s.terminal(1, "--cache-dir", folder)
	require.Equal(t, "kept mt", mt.do("get 2"))
	require.Regexp(t, "^f ", mt.do("get 1"))
}

func TestAWriteInSQLReachesTheCaches(t *testing.T) {
	for _, kind := range []string{"sqlite", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			s := newSite(t)
			location := filepath.Join(t.TempDir(), "items.db")
			if kind == "postgres" {
				location = testkit.Postgres(t)
			}
			s.up("hlr", "ggsn", "sgsn", "bss", "vs", "--db", location, "--lease", "5s")
			node := s.up("db", "--db", location)
			write := testkit.SQL(t, location).Do
			s.put("1", "a")
			mt := s.terminal(1)
			require.Equal(t, "a db", mt.eventually())

			await := func(value string) time.Duration {
				began := time.Now()
				for a := mt.try("get 1"); a.Error != value && (!a.OK || *a.Value != value); a = mt.try("get 1") {
					require.Less(t, time.Since(began), time.Minute, "still %+v", a)
					time.Sleep(time.Millisecond)
				}
				return time.Since(began)
			}
			var longest, sum time.Duration
			for _, value := range "bcdefghijklmnopqrstu" {
				time.Sleep(time.Duration(value%10) * 7 * time.Millisecond) // so that writes do not keep step with a poll
				write("UPDATE items SET value = '" + string(value) + "' WHERE id = 1")
				took := await(string(value))
				longest, sum = max(longest, took), sum+took
			}
			t.Logf("from the commit to a fresh read: mean %v, longest %v", sum/20, longest)

			t.Log("a silent holder keeps nobody else from the new value")
			silent := s.terminal(2)
			silent.do("get 1")
			silent.do("lose")
			for _, value := range []string{"first", "second"} {
				write("UPDATE items SET value = '" + value + "' WHERE id = 1")
				await(value)
			}
			require.Equal(t, "(1)", mt.do("cache"), "its lease is not over yet")

			t.Log("an open transaction does not stop the HLR")
			write("BEGIN", "UPDATE items SET value = 'never' WHERE id = 1")
			time.Sleep(1500 * time.Millisecond) // until it has tried to store a location
			mt.do("move 3")
			write("ROLLBACK")

			node.stop(os.Kill)
			write("UPDATE items SET value = 'while down' WHERE id = 1")
			s.up("db", "--db", location)
			await("while down")
			write("DELETE FROM items")
			await("no such item")
		})
	}
}
