package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestACommandThatCannotStartLeavesItsFilesAlone(t *testing.T) {
	t.Parallel()
	keys := addresses()
	s := siteWith(t, keys)
	s.up("sgsn2") // so the other nodes start, and talk, before this one fails
	ggsn := s.network().GGSN.String()
	taken := s.network().SGSNs[1].String()
	plan := testkit.File(t, "x.yaml", "network: {"+keys+"}\nsteps: [wait 1ms]")
	capture, ops := testkit.File(t, "old.pcap", "precious"), testkit.File(t, "old.jsonl", "precious")
	absent := filepath.Join(t.TempDir(), "new.pcap")
	for _, args := range [][]string{
		{"run", plan, "--pcap", capture, "--history", ops},
		{"run", plan, "--pcap", absent},
		{"up", "--config", s.config, "--state", t.TempDir(), "--pcap", capture},
		{"load", "--against", ggsn, "--from", taken, "--pcap", capture},
		{"replay", testkit.Data("captures/sgsnemu-ping.pcap"), "--against", ggsn, "--from", taken, "--pcap", capture},
	} {
		status, _, complaint := call(t, "", args...)
		require.Equal(t, statusFailed, status, args)
		require.Contains(t, complaint, "is in use")
		for _, path := range []string{capture, ops} {
			content, err := os.ReadFile(path)
			require.NoError(t, err)
			require.Equal(t, "precious", string(content), args)
		}
		require.NoFileExists(t, absent)
	}
}

func TestNoProgressBarGoesIntoAFile(t *testing.T) {
	s := newSite(t)
	s.up("ggsn")
	for _, args := range [][]string{
		{"load", "--against", s.network().GGSN.String(), "--duration", "300ms", "--rate", "100"},
		{"compare", testkit.File(t, "x.yaml", "{schemes: vs, seeds: 2, workload: {duration: 1m}}"), "--out", t.TempDir()},
	} {
		status, _, stderr := call(t, "", args...)
		require.Zero(t, status)
		require.Empty(t, stderr)
	}
}

func TestABinaryValueComesBackAsItIs(t *testing.T) {
	const value = "\x00\xff\r\n\x1b"
	s := newSite(t)
	s.up("db")
	status, _, _ := call(t, value, "db", "put", "7", "--stdin", "--config", s.config)
	require.Zero(t, status)
	require.Equal(t, value, succeed(t, "db", "get", "7", "--raw", "--config", s.config))
}
