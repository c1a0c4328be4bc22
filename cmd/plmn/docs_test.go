package main

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

var fenced = regexp.MustCompile("(?s)```(sh|yaml|go|ladder)\n(.*?)```")

// outsidePrograms are those that a recipe may call, besides plmn and the shell's own.
var outsidePrograms = regexp.MustCompile(`\b(curl|grep|osmo-pcu|ping|redis-cli|sgsnemu|sleep|sqlite3|stdbuf|tail|tshark)\b`)

// TestTheDocsRecipes runs each block that is fenced as sh. A yaml block whose first line is a comment
// with a file's name becomes that file. Slow and interactive commands are fenced as console.
func TestTheDocsRecipes(t *testing.T) {
	for page, text := range manual(t) {
		blocks := fenced.FindAllStringSubmatch(text, -1)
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

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	t.Helper()
	reference, _ := filepath.Glob(testkit.Root("docs", "*.md"))
	guides, _ := filepath.Glob(testkit.Root("docs", "howto", "*.md"))
	pages := map[string]string{}
	for _, path := range slices.Concat(reference, guides, []string{testkit.Root("README.md")}) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		pages[path] = string(text)
	}
	return pages
}

func anchors(page string) (list []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		list = append(list, strings.ReplaceAll(plain, " ", "-"))
	}
	return list
}

func TestTheDocsLinksAndPathsLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for page, text := range pages {
		for _, link := range regexp.MustCompile(`]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(link[1], filepath.Base(page)))
			assert.FileExists(t, target, page)
			if link[2] != "" {
				assert.Contains(t, anchors(pages[target]), link[2], page)
			}
		}
		for _, path := range regexp.MustCompile("`((?:internal|testdata|studies|scripts|sgsn|ggsn|hlr|mt|gtp)/[\\w./-]+)`").FindAllStringSubmatch(text, -1) {
			_, err := os.Stat(testkit.Root(path[1]))
			assert.NoError(t, err, page)
		}
	}
}

func TestTheGoExampleIsATestThatRuns(t *testing.T) {
	example, err := os.ReadFile(testkit.Root("weather_test.go"))
	require.NoError(t, err)
	require.Contains(t, manual(t)[testkit.Root("docs", "go.md")], string(example))
}

func TestTheTutorialsLaddersAreTheDemos(t *testing.T) {
	capture := filepath.Join(t.TempDir(), "demo.pcap")
	succeed(t, "run", "--clock", "virtual", "--pcap", capture)
	rest := succeed(t, "trace", capture, "--imsi", "001010000000001")
	for _, block := range fenced.FindAllStringSubmatch(manual(t)[testkit.Root("docs", "tutorial.md")], -1) {
		if block[1] != "ladder" {
			continue
		}
		for line := range strings.Lines(block[2]) {
			var found bool
			_, rest, found = strings.Cut(rest, strings.TrimSuffix(line, "\n"))
			require.True(t, found, line)
		}
	}
}
