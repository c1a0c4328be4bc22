package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestTheDissectorShowsNames(t *testing.T) {
	testkit.Need(t, "tshark")
	script := "lua_script:" + testkit.File(t, "plmn.lua", succeed(t, "dissector"))
	capture := filepath.Join(t.TempDir(), "run.pcap")
	succeed(t, "run", "--clock", "virtual", "--pcap", capture, testkit.File(t, "x.yaml", `
terminals: [a]
steps: [db put météo rain, a attach, a get météo, db delete météo, db list]`))
	testkit.RequireClean(t, capture, "-X", script)
	listing := testkit.Tshark(t, capture, "-2", "-X", script, "-Y", `plmn_cache.name == "météo" || plmn_db.name == "météo"`)
	for _, kind := range []string{"Put", "Lookup", "Found", "Request", "Answer", "Delete", "Invalided"} {
		require.Regexp(t, kind+" .*name météo", listing)
	}
	require.Contains(t, succeed(t, "trace", capture), "météo")
}

func TestTheDissectorKnowsEveryScheme(t *testing.T) {
	testkit.Need(t, "tshark")
	script := "lua_script:" + testkit.File(t, "plmn.lua", succeed(t, "dissector"))
	for network, want := range map[string][]string{
		"scheme: vs":                        {"Request id 300", "Answer id 300, version 2, lease 10000", "Invalided id 300", "Ack id 300", "Request id 1, dropped 300", "Released", "Piece index 2, count 3, id 1", "More", "Updated id 300", "Written id 300, version 2"},
		"scheme: vs-paper":                  {"Answer id 300, version 1", "Invalided id 300", "Uncached id 300"},
		"scheme: none":                      {"Fetch id 300", "Value id 300, version 2"},
		"scheme: agent":                     {"Probe", "Notice id 300", "Holdings id 1"},
		"scheme: ts":                        {"Report time 20000, id 1, id 300"},
		"scheme: drci, report: {window: 1}": {"Report time 40000, group 1, group 75"},
		"scheme: bs":                        {"Report time 20000"},
		"scheme: report, report: {record: list, content: propagation}": {"Report time", "id 300"},
	} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			capture := filepath.Join(t.TempDir(), "run.pcap")
			succeed(t, "run", "--clock", "virtual", "--pcap", capture, testkit.File(t, "x.yaml", "network: {"+network+`}
items: {300: old}
terminals: [{name: t, count: 2, cell: 1, cache_size: 1}]
steps: [db fill 1 4000, t attach, t get 300, db put 300 new, t get 300, t get 1, t1 move 3, t1 get 1, t detach]`))
			testkit.RequireClean(t, capture, "-X", script)
			listing := strings.Join(strings.Fields(testkit.Tshark(t, capture, "-X", script)), " ")
			count := func(filter string) int {
				return strings.Count(testkit.Tshark(t, capture, "-2", "-X", script, "-Y", "plmn_cache.id == 300 && "+filter), "\n")
			}
			if network == "scheme: vs" {
				require.Equal(t, count("plmn_cache.kind == 0x21"), count("plmn_cache.kind == 0x22"), "a filter by ID finds each Answer")
			}
			for _, text := range want {
				require.Positive(t, strings.Count(listing, text), text)
			}
		})
	}
}
