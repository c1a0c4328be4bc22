package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestSubscribersChangeWhileTheHLRRuns(t *testing.T) {
	const key = "000102030405060708090a0b0c0d0e0f"
	s := newSite(t)
	s.up()
	subscriber := func(args ...string) (int, string, string) {
		return call(t, "", append([]string{"subscriber"}, append(args, "--state", s.state)...)...)
	}
	good := "IMSI;Ki;OPc\n001010000005000;" + key + ";" + key + "\n"
	status, _, complaint := subscriber("import", testkit.File(t, "cards.csv", good+"1.01E+12;"+key+";"+key))
	require.Equal(t, statusUsage, status)
	require.Contains(t, complaint, "cards.csv:3: IMSI 1.01E+12")
	_, said, _ := subscriber("import", testkit.File(t, "cards.csv", good))
	require.Equal(t, "1 added, 0 replaced\n", said, "the first import has left nothing")
	_, _, complaint = subscriber("add", "001010000005000")
	require.Contains(t, complaint, "exists")
	_, said, _ = subscriber("add", "001010000005001", "--apn", "a,b")
	require.Equal(t, "1 added, 0 replaced\n", said)

	mt := s.terminal(5000, "--k", key, "--opc", key)
	_, list, _ := subscriber("list", "--json")
	require.Equal(t, 1002, strings.Count(list, "\n"))
	require.Contains(t, list, `{"imsi":"001010000005001","msisdn":"","sim":false,"apns":["a","b"],"sgsn":""}`)
	require.NotContains(t, list, key)

	status, _, _ = subscriber("remove", "001010000005000")
	require.Zero(t, status)
	require.Eventually(t, func() bool { return mt.do("state") == "IDLE" }, time.Minute, 20*time.Millisecond)
	require.Contains(t, mt.try("attach").Error, "IMSI unknown")

	files, _ := filepath.Glob(filepath.Join(s.state, "plmn.db*"))
	for _, path := range files {
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.True(t, runtime.GOOS == "windows" || info.Mode().Perm() == 0o600, path)
	}
}

func TestStarterFilesLoadAndAreNotOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "network.yaml")
	succeed(t, "init", "config", path)
	starter := site{t: t, config: path}.network()
	standard := site{t: t}.network()
	starter.ReadyTimer = 0
	starter.PeriodicTimer = 0 // which the SGSN fills in
	require.Equal(t, standard.Hosts(), starter.Hosts())
	require.EqualExportedValues(t, standard.Cells, starter.Cells) // a cell remembers if the file has given its address
	starter.Cells = standard.Cells
	require.Equal(t, standard, starter)
	status, _, complaint := call(t, "", "init", "scenario", path)
	require.Equal(t, statusUsage, status)
	require.Contains(t, complaint, "exists")
}
