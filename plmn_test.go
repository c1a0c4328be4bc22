package plmn_test

import (
	"bytes"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/scenario"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/pcap"
)

var update = flag.Bool("update", false, "rewrite the traces in testdata/golden")

func start(t *testing.T, o plmn.Options) *plmn.Network {
	t.Helper()
	n, err := plmn.Start(t.Context(), o)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, n.Close()) })
	return n
}

func TestGoldenTraces(t *testing.T) {
	for name, path := range map[string]string{"demo": "", "roaming": "testdata/procedures/roaming.yaml", "ipv6": "testdata/procedures/ipv6.yaml"} {
		plan, err := scenario.Load(path)
		require.NoError(t, err)
		var capture bytes.Buffer
		w := pcap.NewWriter(&capture)
		r, err := plan.Prepare(scenario.Options{Driver: virtual.New(driver.Options{Seed: 1, Tap: w}), Seed: 1})
		require.NoError(t, err)
		_, err = r.Play(t.Context())
		require.NoError(t, err)
		require.NoError(t, w.Flush())

		golden := filepath.Join("testdata", "golden", name+".pcap")
		if *update {
			require.NoError(t, os.WriteFile(golden, capture.Bytes(), 0o600))
		}
		want, err := os.ReadFile(golden)
		require.NoError(t, err)
		require.True(t, bytes.Equal(want, capture.Bytes()), "%s has changed: if that is meant, run `go test . -update`", golden)
	}
}

func TestEveryTraceReplays(t *testing.T) {
	testkit.Each(t, "*/*.pcap", func(t *testing.T, path string) {
		require.NoError(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{}))
		require.NoError(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{Side: "sgsn"}))
	})
}

// The capture's BSS and phones are not ours.
func TestAForeignBSSAttachesOverRealSockets(t *testing.T) {
	n := start(t, plmn.Options{})
	for range 2 {
		require.NoError(t, plmn.Replay(t.Context(), "testdata/captures/osmocom-attach.pcap", plmn.ReplayOptions{Against: n.Addr("sgsn1")}))
	}
}

func TestTracesReplayAgainstOsmocom(t *testing.T) {
	if testkit.Isolated(t) {
		testkit.Osmocom(t, "hlr", "ggsn", "sgsn")
		require.NoError(t, plmn.Replay(t.Context(), "testdata/captures/sgsnemu-ping.pcap", plmn.ReplayOptions{Against: netip.MustParseAddr("127.0.0.2")}))
		require.NoError(t, plmn.Replay(t.Context(), "testdata/captures/osmocom-attach.pcap",
			plmn.ReplayOptions{Against: netip.MustParseAddr("127.0.1.1"), Paced: true}))
	}
}

func changed(t *testing.T, path, old, replacement string) string {
	t.Helper()
	capture, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Contains(t, string(capture), old)
	return testkit.File(t, "changed.pcap", strings.Replace(string(capture), old, replacement, 1))
}

func TestAChangedCauseFailsTheReplay(t *testing.T) {
	for cause, want := range map[string]string{
		"\xc7": "Create PDP Context Response: Cause: recorded No resources available (199), live Request accepted (128)",
		"\xdb": "Create PDP Context Response: Cause: recorded Missing or unknown APN (219), live Request accepted (128)",
	} {
		path := changed(t, "testdata/captures/sgsnemu-ping.pcap", "\x01\x80\x08", "\x01"+cause+"\x08")
		require.ErrorContains(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{}), want)
	}
}

func TestAStrangersAPNNeedsNoConfiguration(t *testing.T) {
	path := changed(t, "testdata/captures/sgsnemu-ping.pcap", "internet", "web\x04corp")
	path = changed(t, path, "\x08web", "\x03web")
	require.NoError(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{}))
	require.ErrorContains(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{Against: start(t, plmn.Options{}).Addr("ggsn")}), "live Missing or unknown APN")
}

func TestParallelNetworksDoNotCollide(t *testing.T) {
	for i := range 8 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			n := start(t, plmn.Options{})
			phone, err := n.Attach(t.Context(), "001010000000001")
			require.NoError(t, err)
			require.NoError(t, n.Put(t.Context(), 1, []byte(t.Name())))
			_, err = phone.Do(t.Context(), "move 3")
			require.NoError(t, err)
			_, err = phone.Ping(t.Context(), netip.MustParseAddr("10.45.0.1"))
			require.NoError(t, err)
			value, _, err := phone.Get(t.Context(), 1)
			require.NoError(t, err)
			require.Equal(t, t.Name(), string(value))
		})
	}
}
