package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

var fenced = regexp.MustCompile("(?s)```(sh|yaml)\n(.*?)```")

// outsidePrograms are those that a recipe may call, besides plmn and the shell's own.
var outsidePrograms = regexp.MustCompile(`\b(curl|grep|ping|sgsnemu|sleep|sqlite3|stdbuf|tail|tshark)\b`)

// TestTheDocsRecipes runs each block that is fenced as sh. A yaml block whose first line is a comment
// with a file's name becomes that file. Slow and interactive commands are fenced as console.
func TestTheDocsRecipes(t *testing.T) {
	pages, _ := filepath.Glob(testkit.Root("docs", "*.md"))
	for _, page := range append(pages, testkit.Root("README.md")) {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		blocks := fenced.FindAllStringSubmatch(string(text), -1)
		if !slices.ContainsFunc(blocks, func(b []string) bool { return b[1] == "sh" }) {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			for _, b := range blocks {
				if b[1] == "sh" {
					testkit.Need(t, outsidePrograms.FindAllString(b[2], -1)...)
				}
			}
			if !testkit.Isolated(t) {
				return
			}
			testkit.Need(t, "bash")
			dir := t.TempDir()
			require.NoError(t, os.Symlink(os.Args[0], filepath.Join(dir, "plmn")))
			require.NoError(t, os.Symlink(testkit.Data(""), filepath.Join(dir, "testdata")))
			t.Chdir(dir)
			t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
			t.Setenv("PLMN_TEST_COMMAND", "1")
			for _, b := range blocks {
				if name := regexp.MustCompile(`^# (\S+\.yaml)\n`).FindStringSubmatch(b[2]); name != nil {
					require.NoError(t, os.WriteFile(name[1], []byte(b[2]), 0o600))
				} else if b[1] == "sh" {
					t.Log(testkit.Output(t, "timeout", "100", "bash", "-eo", "pipefail", "-c", "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"+b[2]))
				}
			}
		})
	}
}
