package plmn_test

import (
	"bytes"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/pcap"
	"github.com/plmn/plmn/scheme"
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

// rewritten returns sgsnemu-ping.pcap with its packets changed.
func rewritten(t *testing.T, change func(packets []pcap.Packet) []pcap.Packet) string {
	t.Helper()
	content, err := os.ReadFile("testdata/captures/sgsnemu-ping.pcap")
	require.NoError(t, err)
	r, err := pcap.NewReader(bytes.NewReader(content))
	require.NoError(t, err)
	var packets []pcap.Packet
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		p.Data = slices.Clone(p.Data)
		packets = append(packets, p)
	}
	var capture bytes.Buffer
	w := pcap.NewWriter(&capture)
	for _, p := range change(packets) {
		w.Datagram(p.Time, p.Src, p.Dst, p.Data)
	}
	require.NoError(t, w.Flush())
	return testkit.File(t, "rewritten.pcap", capture.Bytes())
}

func TestALateRetransmissionAndAClockThatJumps(t *testing.T) {
	require.NoError(t, plmn.Replay(t.Context(), rewritten(t, func(p []pcap.Packet) []pcap.Packet {
		p[0].Time = time.Unix(0, 0)
		p[1].Time = time.Unix(0, 0)
		return append(p, p[10:]...) // the Delete and its answer again
	}), plmn.ReplayOptions{}))
}

func TestAnSGSNThatFirstAppearsWithAnUpdate(t *testing.T) {
	path := rewritten(t, func(p []pcap.Packet) []pcap.Packet {
		other := netip.MustParseAddrPort("127.9.0.3:2123")
		ggsn := p[2].Dst
		update := gtp.New(gtp.UpdatePDPContextRequest, 1, gtp.TagTEIDData.Uint(5), gtp.TagNSAPI.Uint(5),
			gtp.GSN(other.Addr()), gtp.GSN(other.Addr()), gtp.QoS(2, []byte{1, 2, 3}))
		return append(p[:4], pcap.Packet{Src: other, Dst: ggsn, Data: update.Append(nil)},
			pcap.Packet{Src: ggsn, Dst: other, Data: update.Response(5, gtp.NoResources.IE()).Append(nil)})
	})
	require.ErrorContains(t, plmn.Replay(t.Context(), path, plmn.ReplayOptions{}), "Update PDP Context Response: Cause: recorded No resources")
}

func TestWrongUseIsAnError(t *testing.T) {
	_, err := plmn.Start(t.Context(), plmn.Options{Virtual: true, Scheme: scheme.Scheme{Name: "x"}})
	require.ErrorContains(t, err, "both halves")
	n := start(t, plmn.Options{Virtual: true})
	for range 2 {
		_, err = n.Attach(t.Context(), "001019999999999")
		require.ErrorContains(t, err, "IMSI unknown")
	}
	content, err := os.ReadFile("testdata/captures/sgsnemu-ping.pcap")
	require.NoError(t, err)
	require.ErrorContains(t, plmn.Replay(t.Context(), testkit.File(t, "cut.pcap", content[:len(content)-1]), plmn.ReplayOptions{}), "frame 12")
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
