package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/testkit"
)

func TestTsharkDecodesTheDemoOnBothClocks(t *testing.T) {
	for _, variant := range []string{"real", "virtual", "real --radio rlc", "virtual --radio rlc"} {
		t.Run(variant, func(t *testing.T) {
			t.Parallel()
			demo := testkit.File(t, "demo.yaml", strings.Replace(scenario.Demo, "network:\n  radio: {slots: 4, coding: 2, latency: 80ms}",
				"network: {radio: {slots: 4, coding: 2, latency: 80ms}, "+addresses()+"}", 1))
			capture := filepath.Join(t.TempDir(), "demo.pcap")
			ops := filepath.Join(t.TempDir(), "history")
			var result map[string]json.RawMessage
			args := append([]string{"run", demo, "--pcap", capture, "--history", ops, "--json", "--clock"}, strings.Fields(variant)...)
			require.NoError(t, json.Unmarshal([]byte(succeed(t, args...)), &result))
			for field, want := range map[string]string{"attaches": "4", "reads": "12", "mt_hits": "3", "vs_hits": "6", "db_reads": "3", "writes": "1", "stale_reads": "0"} {
				assert.Equal(t, want, string(result[field]), field)
			}
			recorded, err := os.ReadFile(ops)
			require.NoError(t, err)
			require.Equal(t, 13, strings.Count(string(recorded), `"start_ns"`))

			testkit.RequireClean(t, capture)
			listing := testkit.Tshark(t, capture)
			for _, name := range []string{"Attach Accept", "UpdateLocation Result", "Create PDP context response", "GTP <ICMP>", "SGSN context acknowledge"} {
				assert.Contains(t, listing, name)
			}
			assert.Equal(t, 5, strings.Count(listing, "Note MS GPRS present request"), "four attaches and a move, each packet once")
			assert.NotContains(t, testkit.Tshark(t, capture, "-O", "llcgprs"), "incorrect", "an FCS")
		})
	}
}

func TestAWriteInvalidatesOtherProcesses(t *testing.T) {
	s := newSite(t)
	capture := filepath.Join(t.TempDir(), "up.pcap")
	network := s.up("--pcap", capture)
	s.put("7", "rain <b>\n\"'); --")
	a, b := s.terminal(1), s.terminal(2, "--cell", "3")
	require.Equal(t, "rain <b>\n\"'); -- db", a.do("get 7"))
	require.Equal(t, "rain <b>\n\"'); -- vs", b.do("get 7"))
	s.put("7", "sun")
	require.Equal(t, "(7)", a.do("cache"))
	require.Equal(t, "sun vs", b.do("get 7"))
	require.Equal(t, "sun mt", b.do("get 7"))
	require.Equal(t, "no such item", b.try("get 8").Error)
	require.Contains(t, b.try("gte 7").Error, `the nearest is "get"`)
	require.Equal(t, "sun\n", succeed(t, "db", "get", "7", "--config", s.config))

	status, _, complaint := call(t, "", "up", "ggsn", "--config", s.config, "--state", t.TempDir())
	require.Equal(t, statusFailed, status)
	require.Contains(t, complaint, "is in use: stop the plmn")

	_, _, complaint = call(t, "", "up", "--config", s.config, "--pcap", capture)
	require.Contains(t, complaint, "another plmn is writing")

	require.Zero(t, network.stop(os.Interrupt))
	_, _, complaint = call(t, "", "trace", capture, "--svg", capture)
	require.Contains(t, complaint, "is the input")
	testkit.RequireClean(t, capture)
}

func TestATerminalOfAnotherSchemeSaysWhatToCheck(t *testing.T) {
	s := newSite(t)
	s.up()
	require.Contains(t, s.terminal(1, "--scheme", "none").try("get 1").Error, "is its --scheme none?")
}

func TestWrongCallsExitWith2AndNameTheCause(t *testing.T) {
	for args, want := range map[string]string{
		"rnu":                    `the nearest is "run"`,
		"help rnu":               "rnu",
		"run --clok real":        `the nearest is "--clock"`,
		"up --tape gprs":         `unknown flag "--tape": need one of --config,`,
		"run --radio rcl":        `the nearest is "rlc"`,
		"run --clock fast":       "unknown clock",
		"run --scheme vs-papr":   `the nearest is "vs-paper"`,
		"run nowhere.yaml":       "nowhere.yaml",
		"run --lease 5":          "need a duration with its unit",
		"up sgsn9":               "unknown node",
		"up --pool 10.0.0.0/31":  "from /8 to /30",
		"mt":                     "--imsi is required",
		"mt --imsi 1.01E+12":     "need 6 to 15 digits",
		"db put 7":               "db put KEY VALUE",
		"db get \xff":            "need UTF-8 text",
		"db put 7 a --type a/b":  "has no content type",
		"exec":                   "the command is missing",
		"exec --radio gsm -- ls": "--radio",
	} {
		status, stdout, stderr := call(t, "", strings.Fields(args)...)
		assert.Equal(t, statusUsage, status, args)
		assert.Empty(t, stdout, args)
		assert.Contains(t, stderr, want)
	}
}

func TestVersionIsACommandAndAFlag(t *testing.T) {
	require.Regexp(t, `^plmn version \S+\n$`, succeed(t, "version"))
	require.Equal(t, succeed(t, "--version"), succeed(t, "version"))
}

func TestHelpHasAPageForEveryCommand(t *testing.T) {
	var check func(path []string, list []*cli.Command)
	check = func(path []string, list []*cli.Command) {
		for _, c := range list {
			path := append(slices.Clip(path), c.Name)
			page := succeed(t, path...)
			assert.Contains(t, page, c.Usage, path)
			for _, sub := range c.Subcommands {
				assert.Contains(t, page, sub.Usage, path)
			}
			for _, flag := range c.Flags {
				assert.Contains(t, page, "-"+flag.Names()[0], path)
			}
			check(path, c.Subcommands)
		}
	}
	check([]string{"help"}, commands())
}

func TestAFailedExpectationExitsWith1(t *testing.T) {
	status, _, stderr := call(t, "", "run", "--clock", "virtual", testkit.File(t, "x.yaml", "terminals: [a]\nsteps: [a attach, a get 1]"))
	require.Equal(t, statusFailed, status)
	require.Contains(t, stderr, "step 2 (a get 1): no such item")
}
