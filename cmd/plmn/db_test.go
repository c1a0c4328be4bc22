package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/scheme"
)

func (s site) db(args ...string) string {
	s.t.Helper()
	return succeed(s.t, append(append([]string{"db"}, args...), "--config", s.config)...)
}

// folderOf writes some files, and returns their folder.
func folderOf(t *testing.T, texts map[string]string) string {
	t.Helper()
	files := fstest.MapFS{}
	for name, text := range texts {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, files))
	return dir
}

func TestImportListAndDelete(t *testing.T) {
	s := newSite(t)
	s.up()
	dir := folderOf(t, map[string]string{"index.html": "<p>", "a b/é.json": "{}", "7": "rain", ".git/config": "secret"})
	require.NoError(t, os.Symlink(s.config, filepath.Join(dir, "link")))
	require.Contains(t, s.db("import", dir), "imported 3 files, and left out 2")
	require.Equal(t, []string{
		`{"key":"7","size":4,"version":1}`,
		`{"key":"a b/é.json","size":2,"version":1,"content_type":"application/json"}`,
		`{"key":"index.html","size":3,"version":1,"content_type":"text/html; charset=utf-8"}`,
	}, strings.Split(strings.TrimSpace(s.db("list", "--json")), "\n"))

	phone := s.terminal(1)
	require.Equal(t, "{} db", phone.do(`get "a b/é.json"`))
	s.db("delete", "a b/é.json")
	require.Equal(t, "no such item", phone.try(`get "a b/é.json"`).Error)
	require.Empty(t, s.db("list", "a b/", "--json"))
	status, _, complaint := call(t, "", "db", "delete", "a b/é.json", "--config", s.config)
	require.Equal(t, statusFailed, status)
	require.Contains(t, complaint, "no such item")

	dir = folderOf(t, map[string]string{"new": "", "too-large": strings.Repeat("x", scheme.MaxSize+1)})
	_, _, complaint = call(t, "", "db", "import", dir, "--config", s.config)
	require.Contains(t, complaint, "too-large: it has 1048577 bytes")
	require.Empty(t, s.db("list", "new", "--json"), "nothing is written")
}
