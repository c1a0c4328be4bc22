package replay

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/pcap"
)

// from returns a capture from one of its frames on, or nil if it is shorter.
func from(t *testing.T, capture []byte, first int) []byte {
	t.Helper()
	r, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	var rest bytes.Buffer
	_, err = r.Copy(&rest, first, math.MaxInt)
	require.NoError(t, err)
	return rest.Bytes()
}

func play(t *testing.T, capture []byte, o Options) (*Result, error) {
	t.Helper()
	o.Warn = func(frame int, err error) { t.Errorf("frame %d: %v", frame, err) }
	r, err := Read(t.Context(), bytes.NewReader(capture), o)
	if err != nil {
		return nil, err
	}
	return r.Play(t.Context())
}

// agree plays a capture that must show no difference.
func agree(t *testing.T, capture []byte, o Options) *Result {
	t.Helper()
	result, err := play(t, capture, o)
	require.NoError(t, err)
	require.Empty(t, result.Differences)
	return result
}

// lastPlayable returns the last frame that has an attach, a deletion or a packet between a terminal's nodes.
func lastPlayable(t *testing.T, capture []byte) (frame int) {
	t.Helper()
	d := trace.Decoder{Emit: func(m *trace.Message) {
		if m.Link != trace.Um && slices.Contains([]string{"Attach Request", "Delete PDP Context Request", "SN-UNITDATA"}, m.Name) {
			frame = m.Frame
		}
	}}
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	require.NotZero(t, frame)
	return frame
}

func TestACaptureReplaysFromEachOfItsFrames(t *testing.T) {
	testkit.Each(t, "*/*.pcap", func(t *testing.T, path string) {
		whole := testkit.Contents(t, path)
		last := lastPlayable(t, whole)
		for first := 1; from(t, whole, first) != nil; first++ {
			for _, side := range []string{"", SGSN, GGSN} {
				result, err := play(t, from(t, whole, first), Options{Side: side})
				if errors.Is(err, ErrNothing) && (side != "" || first > last) {
					continue
				}
				require.NoError(t, err, "from frame %d as the %q", first, side)
				require.Empty(t, result.Differences, "from frame %d as the %q", first, side)
			}
		}
	})
}

func procedure(t *testing.T, name string) []byte {
	t.Helper()
	return simulate.Capture(t, string(testkit.Contents(t, testkit.Data("procedures/"+name+".yaml"))))
}

func TestEachSideReplaysEachProcedure(t *testing.T) {
	testkit.Each(t, "procedures/*.yaml", func(t *testing.T, path string) {
		name := strings.TrimSuffix(filepath.Base(path), ".yaml")
		capture := procedure(t, name)
		for _, side := range []string{BSS, SGSN, GGSN} {
			result, err := play(t, capture, Options{Side: side})
			require.NoError(t, err, side)
			// A built-in network cannot know the recorded one's logins, subscriptions and pool sizes.
			isRefused := side != GGSN && (name == "logins" || name == "rejects")
			require.Equal(t, isRefused, len(result.Differences) > 0, "as the %s: %v", side, result.Differences)
		}
	})
}

// heard returns the names of the messages that a replay's own capture has, with their senders and receivers.
func heard(t *testing.T, capture []byte, o Options) (lines string, result *Result) {
	t.Helper()
	var own bytes.Buffer
	w := pcap.NewWriter(&own)
	o.Tap = w
	result = agree(t, capture, o)
	require.NoError(t, w.Flush())
	d := trace.Decoder{Emit: func(m *trace.Message) { lines += fmt.Sprintln(m.Src.Addr(), m.Dst.Addr(), m.Label()) }}
	require.NoError(t, d.Read(t.Context(), &own))
	return lines, result
}

func TestAMoveIsPlayedBetweenTwoSGSNs(t *testing.T) {
	for side, want := range map[string]string{
		BSS:  "127.0.1.2 127.0.1.1 SGSN Context Request",
		GGSN: "127.0.1.2 127.0.1.1 SGSN Context Request",
		SGSN: "127.0.3.2 127.0.0.2 Update PDP Context Request",
	} {
		lines, _ := heard(t, procedure(t, "roaming"), Options{Side: side})
		require.Contains(t, lines, want)
	}
}

func TestWhatTheNetworkBeganIsBroughtAbout(t *testing.T) {
	capture := simulate.Capture(t, `
network: {ready_timer: 2s}
terminals: [a, b]
steps: [all attach, {do: b ping a, after: 3s}, ggsn modify a background, sgsn1 modify b background, ggsn deactivate a, {do: sgsn1 detach b, after: 1s}, wait 1s]`)
	lines, result := heard(t, capture, Options{})
	for _, name := range []string{"PAGING-PS", "Modify PDP Context Request", "Deactivate PDP Context Request", "Detach Request"} {
		require.Contains(t, lines, "127.0.1.1 127.0.3.1 "+name)
	}
	require.Zero(t, result.ignored)

	lines, _ = heard(t, capture, Options{Side: SGSN})
	require.Contains(t, lines, "127.0.0.2 127.0.3.1 Update PDP Context Request")
	require.Contains(t, lines, "127.0.0.2 127.0.3.1 Delete PDP Context Request")
	lines, _ = heard(t, procedure(t, "network-activation"), Options{})
	require.Contains(t, lines, "Request PDP Context Activation")
}

func TestAllFieldsAreComparedOnRequest(t *testing.T) {
	capture := simulate.Capture(t, `
network: {apns: [{name: internet, pool: 10.45.0.0/16, dns: [192.0.2.53], mtu: 1400}]}
terminals: [a]
steps: [a attach]`)
	for _, side := range []string{BSS, SGSN} {
		o := Options{Side: side}
		agree(t, capture, o)
		o.All = true
		require.NoError(t, o.Ignore("primary_dns"))
		result, err := play(t, capture, o)
		require.NoError(t, err)
		require.Len(t, result.Differences, 2)
		require.Contains(t, result.Differences[0].String(), "protocol_configuration_options.dns: recorded 192.0.2.53, live 10.45.0.1")
		require.Contains(t, result.Differences[1].String(), "protocol_configuration_options.mtu: recorded 1400, live 1500")
		require.NoError(t, o.Ignore("Protocol Configuration Options"))
		agree(t, capture, o)
	}
	require.ErrorContains(t, new(Comparison).Ignore("protocol_configuration_options.mtuu"), `the nearest is "mtu"`)
}

func TestAReplayThatCheckedLittleSaysSo(t *testing.T) {
	capture := simulate.Capture(t, `
network: {ciphering: [gea3], subscribers: [{imsi: "001019000000001", k: "000102030405060708090a0b0c0d0e0f"}]}
terminals: [{name: a, imsi: "001019000000001", k: "000102030405060708090a0b0c0d0e0f"}]
steps: [a attach`+strings.Repeat(", a ping 10.45.0.1", 10)+`]`)
	r, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	var onGb [][]byte
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		if p.Src.Port() == ns.Port || p.Dst.Port() == ns.Port {
			onGb = append(onGb, simulate.UDP(p.Src.String(), p.Dst.String(), p.Data))
		}
	}
	result := agree(t, testkit.RawCapture(onGb...), Options{})
	require.Equal(t, 24, result.Reasons[string(ciphered)])
	require.Contains(t, result.String(), "checked little")
	require.NotContains(t, agree(t, capture, Options{K: [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}}).String(), "checked little")
}

func FuzzReplay(f *testing.F) {
	f.Add(testkit.Contents(f, testkit.Data("captures/osmocom-attach.pcap")))
	f.Add(testkit.Contents(f, testkit.Data("golden/ipv6.pcap")))
	f.Add(testkit.RawCapture(userTraffic()...))
	f.Fuzz(func(t *testing.T, capture []byte) {
		for _, side := range []string{BSS, SGSN, GGSN} {
			r, err := Read(t.Context(), bytes.NewReader(capture), Options{Side: side, Warn: func(int, error) {}})
			if err != nil {
				continue
			}
			if result, err := r.Play(t.Context()); err == nil {
				require.Equal(t, len(r.Messages)+r.Others.GTPv2+r.Others.OtherNodes, result.played+result.PassedOver)
			}
		}
	})
}
