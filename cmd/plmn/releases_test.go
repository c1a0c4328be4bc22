package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/tool/study"
)

// Each folder of testdata/releases holds what that release wrote when it was used as docs/development.md says. They never change.
func TestWhatAReleaseStoredOpensWhole(t *testing.T) {
	testkit.Each(t, "releases/*", func(t *testing.T, original string) {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(original)))
		s := siteWith(t, addresses())
		s.state = filepath.Join(dir, "state")
		s.up()

		list := succeed(t, "subscriber", "list", "--json", "--state", s.state)
		require.Equal(t, 1001, strings.Count(list, "\n"))
		require.NotContains(t, list, "001010000001000", "it was removed")
		require.Contains(t, list, `{"imsi":"001019000000001","msisdn":"15550100","sim":false,"apns":["internet"]`)
		require.Contains(t, list, `{"imsi":"001019000000002","msisdn":"","sim":true`)
		require.Equal(t, "\x00\xffbinary\n", succeed(t, "db", "get", "4294967295", "--raw", "--config", s.config))
		require.Contains(t, succeed(t, "db", "get", "7", "--json", "--config", s.config), `"value":"sun","version":2`)
		counter, err := os.ReadFile(filepath.Join(s.state, "ggsn.restarts"))
		require.NoError(t, err)
		require.Contains(t, string(counter), ": 2\n")

		phone := start(t, "mt", "--config", s.config, "--json", "--imsi", "001019000000001", "--cache-dir", filepath.Join(dir, "cache"))
		require.True(t, phone.answer().OK)
		require.Equal(t, "sun mt", phone.do("get 7"), "its copy is confirmed, and not fetched again")
		require.Equal(t, "tram db", phone.do("get 8"), "this one was outdated")
	})
}

func TestAReleasesStarterFilesStillWork(t *testing.T) {
	testkit.Each(t, "releases/*", func(t *testing.T, dir string) {
		require.Contains(t, succeed(t, "run", filepath.Join(dir, "scenario.yaml"), "--clock", "virtual"), "reads 12 (stale 0, failed 0)")
		_, err := config.Load(filepath.Join(dir, "config.yaml"))
		require.NoError(t, err)
		_, err = study.Load(filepath.Join(dir, "study.yaml"))
		require.NoError(t, err)
	})
}
