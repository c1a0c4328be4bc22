package main

import (
	"encoding/json"
	"encoding/xml"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/testkit"
)

// departures has the cases that Osmocom's nodes fail, each with what the node does in place of what the clause asks.
var departures = map[string]map[string]string{
	"ggsn": {
		"An APN in capitals is the same APN":                                     "it compares APNs by case",
		"A Create without the SGSN's address for user traffic is refused":        "it takes an absent element with a length for an empty one",
		"A Create without a QoS is refused":                                      "likewise",
		"A first Create without an End User Address is refused":                  "likewise",
		"An Update without a QoS is refused, and moves nothing":                  "likewise",
		"A Create whose GSN Address has a wrong length is refused":               "it accepts three bytes",
		"An unknown element with a length is passed over":                        "it answers Invalid message format",
		"An unknown extension header that need not be understood is passed over": "it drops a message with any extension header",
		"An unknown extension header that must be understood is refused":         "likewise",
	},
	"hlr": {"When a subscriber moves, the old SGSN gets a Cancel Location": "it sends none"},
	"sgsn": {
		"A terminal's flow control is acknowledged with its tag":         "it sends no acknowledgement",
		"A BSS is told a terminal's radio capability":                    "it answers STATUS",
		"An Attach Request that is cut short is rejected":                "its cause, 95, is none of the four that the clause lists",
		"An IMSI detach leaves the terminal attached for GPRS":           "it detaches for GPRS too",
		"An update from another routeing area is accepted for that area": "it numbers the Accept 0 without a reset of LLC, so a phone discards it",
		"After an update the traffic comes in the new cell":              "likewise",
		"A modification of an unknown transaction gets SM Status":        "its status has transaction 0",
	},
}

func TestOsmocomsNodesFailOnlyWhereTheyDepartFromTheStandard(t *testing.T) {
	if !testkit.Isolated(t) {
		return
	}
	testkit.Osmocom(t, "hlr", "ggsn", "sgsn")
	for _, target := range [][2]string{{"ggsn", "127.0.0.2"}, {"hlr", "127.0.0.3:4222"}, {"sgsn", "127.0.1.1"}} {
		status, out, _ := call(t, "", "check", target[0], target[1], "--json")
		var failed []string
		for line := range strings.Lines(out) {
			var v scenario.Verdict
			require.NoError(t, json.Unmarshal([]byte(line), &v))
			if v.Outcome == scenario.Fail {
				failed = append(failed, v.Name)
			}
		}
		require.ElementsMatch(t, slices.Collect(maps.Keys(departures[target[0]])), failed, out)
		require.Equal(t, statusFailed, status)
	}
}

func TestAScenarioDrivesOsmoGGSN(t *testing.T) {
	if !testkit.Isolated(t) {
		return
	}
	testkit.Osmocom(t, "ggsn")
	for range 2 { // the second run's requests are no repeats of the first's
		succeed(t, "run", testkit.Data("osmocom/own-ggsn.yaml"))
	}
}

type junitFile struct {
	Suites []struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Skipped  int `xml:"skipped,attr"`
		Cases    []struct {
			Name string `xml:"name,attr"`
		} `xml:"testcase"`
	} `xml:"testsuite"`
}

func readJUnit(t *testing.T, path string) (f junitFile) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, xml.Unmarshal(text, &f))
	return f
}

func TestRunGivesAVerdictForEachStepOfEachFile(t *testing.T) {
	bad := testkit.File(t, "bad.yaml", `steps: ["db put 1 <&\x01>", {do: db get 1, expect: other}, heal]`)
	good := testkit.File(t, "good.yaml", "steps: [heal]")
	report := filepath.Join(t.TempDir(), "junit.xml")
	status, out, _ := call(t, "", "run", bad, good, "--clock", "virtual", "--junit", report, "--json")
	require.Equal(t, statusFailed, status)
	require.Equal(t, 2, strings.Count(out, "\n"))
	require.Contains(t, out, `"name":"db get 1","verdict":"fail"`)
	suites := readJUnit(t, report).Suites
	require.Equal(t, []int{3, 1, 1, 1, 0}, []int{suites[0].Tests, suites[0].Failures, suites[0].Skipped, suites[1].Tests, suites[1].Failures})
	require.Contains(t, suites[0].Cases[0].Name, "db put 1 <&")

	status, _, complaint := call(t, "", "run", testkit.Data("osmocom/own-ggsn.yaml"), "--clock", "virtual")
	require.Equal(t, statusUsage, status)
	require.Contains(t, complaint, "only the real clock")
}

func TestCheckAndLoadSayWhenNothingAnswers(t *testing.T) {
	t.Parallel()
	report := filepath.Join(t.TempDir(), "junit.xml")
	status, out, complaint := call(t, "", "check", "ggsn", "127.251.0.2", "--junit", report)
	require.Equal(t, statusFailed, status)
	require.Empty(t, out)
	require.Contains(t, complaint, "is the GGSN running at 127.251.0.2?")
	require.Equal(t, 1, readJUnit(t, report).Suites[0].Failures)

	status, out, _ = call(t, "", "load", "sessions", "--against", "127.251.0.2", "--duration", "10ms", "--json")
	require.Equal(t, statusFailed, status)
	require.Contains(t, out, `"ok":false,"error":"no answer from`)
}

func TestAStrictTerminalStopsAtItsFirstFailure(t *testing.T) {
	s := newSite(t)
	s.up()
	for input, want := range map[string]int{"state\n": 0, "get 8\nstate\n": statusFailed, "gte 8\nstate\n": statusUsage} {
		status, out, _ := call(t, input, "mt", "--imsi", "001010000000001", "--config", s.config, "--strict")
		require.Equal(t, want, status)
		require.Equal(t, 2, strings.Count(out, "\n"))
	}
}
