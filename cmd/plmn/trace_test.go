package main

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/tool/load"
	"github.com/plmn/plmn/pcap"
)

func TestTraceFromStandardInputAsJSON(t *testing.T) {
	capture, err := os.ReadFile(testkit.Data("captures/sgsnemu-ping.pcap"))
	require.NoError(t, err)
	status, stdout, stderr := call(t, string(capture[:len(capture)-1]), "trace", "-", "--json", "--frames", "2-")
	require.Zero(t, status)
	require.Equal(t, "plmn: warning: frame 12: the file ends in the middle of this record\n", stderr)
	require.Equal(t, 10, strings.Count(stdout, "\n"))
	require.Regexp(t, `"src":"127.0.1.1","dst":"127.0.0.2",.*"protocol":"GTPv1","name":"Create PDP Context Request","gtp_type":16,"teid":0,"imsi":"\d{15}"`, stdout)

	status, _, stderr = call(t, strings.Repeat("text ", 10), "trace", "-")
	require.Equal(t, statusUsage, status)
	require.Contains(t, stderr, "standard input: not a capture")
}

func TestTraceOfOneSubscriberAsLadderAndPicture(t *testing.T) {
	picture := filepath.Join(t.TempDir(), "ladder.svg")
	ladder := succeed(t, "trace", testkit.Data("captures/osmocom-attach.pcap"), "--imsi", "001019999999999", "--svg", picture)
	require.Contains(t, ladder, "    86     1.9303    │<────────────┤      │  Attach Reject: Cause IMSI unknown in HLR (2)")
	require.Contains(t, ladder, "6 messages, 0 retransmissions, 0 unanswered requests")
	drawn, err := os.ReadFile(picture)
	require.NoError(t, err)
	var svg struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(drawn, &svg))
	require.Len(t, svg.Texts, 3*6)
}

func TestReplayExitsWith1OnADifference(t *testing.T) {
	capture, err := os.ReadFile(testkit.Data("captures/sgsnemu-ping.pcap"))
	require.NoError(t, err)
	status, stdout, _ := call(t, strings.Replace(string(capture), "\x01\x80\x08", "\x01\xc7\x08", 1), "replay", "-")
	require.Equal(t, statusFailed, status)
	require.Contains(t, stdout, "Cause: recorded No resources available (199), live Request accepted (128)")
}

// BenchmarkTrace reads a million packets of Gn beside tshark: 5,000 contexts are made, pinged through and deleted.
func BenchmarkTrace(b *testing.B) {
	const packets = 1_000_000
	testkit.Need(b, "tshark")
	var capture bytes.Buffer
	w := pcap.NewWriter(&capture)
	d := virtual.New(driver.Options{Tap: w})
	c := config.Default()
	n, err := network.New(network.Options{Config: &c, Driver: d})
	require.NoError(b, err)
	require.NoError(b, n.Start("ggsn"))
	_, err = load.Run(b.Context(), d, load.Options{Count: 5000, Rate: 49_000}, func(time.Duration) {})
	require.NoError(b, errors.Join(err, w.Flush()))
	path := testkit.File(b, "million.pcap", capture.Bytes())
	speed := func(program string, args ...string) func(*testing.B) float64 {
		return func(b *testing.B) float64 {
			c := exec.CommandContext(b.Context(), program, args...)
			c.Env = append(os.Environ(), "PLMN_TEST_COMMAND=1")
			c.Stdout = io.Discard
			began := time.Now()
			require.NoError(b, c.Run())
			return packets / time.Since(began).Seconds()
		}
	}
	fields := "-T fields -e frame.number -e ip.src -e ip.dst -e _ws.col.Protocol -e _ws.col.Info -e gtp.message -e gtp.teid -e e212.imsi"
	compared(b, "packets/s", speed("tshark", strings.Fields("-n -r "+path+" "+fields)...), speed(os.Args[0], "trace", "--json", path))
}

func TestTraceDeciphersFromVectorsOrFromKeys(t *testing.T) {
	testkit.Need(t, "tshark")
	const key = "000102030405060708090a0b0c0d0e0f"
	whole, cut := filepath.Join(t.TempDir(), "whole.pcap"), filepath.Join(t.TempDir(), "cut.pcap")
	succeed(t, "run", "--pcap", whole, testkit.File(t, "s.yaml", `
network: {ciphering: [gea3], subscribers: [{imsi: "001019000000001", k: "`+key+`"}]}
terminals: [{name: a, imsi: "001019000000001", k: "`+key+`"}]
steps: [a attach, a move 3, a ping 10.45.0.1]`))
	require.NotContains(t, succeed(t, "trace", whole), "ciphered")
	require.Contains(t, succeed(t, "replay", whole, "--k", key), " 0 differences")

	testkit.Tshark(t, whole, "-Y", "gprs-ns", "-w", cut)
	require.NotContains(t, succeed(t, "trace", cut), "ping reply")
	require.Contains(t, succeed(t, "trace", cut, "--k", key), "ping reply")
	kc := strings.TrimSpace(testkit.Tshark(t, whole, "-Y", "gsup.kc", "-T", "fields", "-e", "gsup.kc"))
	require.Contains(t, succeed(t, "trace", cut, "--kc", kc), "ping reply")
}

func TestExtractLeavesItsOutputAloneUnlessItHasSomething(t *testing.T) {
	demo, out := testkit.Data("golden/demo.pcap"), testkit.File(t, "out.pcap", "precious")
	for want, args := range map[string][]string{
		"--out is required":          {demo},
		"has no such frame":          {demo, "--out", out, "--frames", "1000-"},
		"has no message":             {demo, "--out", out, "--imsi", "001019999999999"},
		"goes with --anonymise":      {demo, "--out", out, "--key", "k"},
		"is the input":               {out, "--out", out},
		"need a protocol and a port": {demo, "--out", out, "--port", "5500"},
	} {
		status, _, stderr := call(t, "", append([]string{"extract"}, args...)...)
		require.Equal(t, statusUsage, status, want)
		require.Contains(t, stderr, want)
		require.Equal(t, "precious", string(testkit.Contents(t, out)))
	}
	require.Contains(t, succeed(t, "extract", demo, "--imsi", "001010000000001", "--anonymise", "--out", out), "blanked: the content of a user's packet")
	require.Regexp(t, `^\{"imsi":"999\d{12}","nsapi":5,"apn":"apn-\w+","address":"10\.[\d.]+","start":[\d.]+,"end":null,"cause":"","bytes_up":\d+,"bytes_down":\d+\}\n$`,
		succeed(t, "trace", out, "--sessions", "--json"))
}
