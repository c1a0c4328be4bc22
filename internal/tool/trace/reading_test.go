package trace

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/pcap"
)

func names(messages []Message) (list []string) {
	for _, m := range messages {
		list = append(list, m.Label())
	}
	return list
}

func summarise(t *testing.T, d *Decoder, capture []byte) string {
	t.Helper()
	var s Summary
	var all []Message
	d.Warn = func(frame int, err error) { t.Errorf("frame %d: %v", frame, err) }
	d.Emit = func(m *Message) {
		s.Add(m)
		all = append(all, *m)
	}
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	var out strings.Builder
	require.NoError(t, errors.Join(d.Ladder(all).WriteText(&out), s.Print(&out)))
	return out.String() + d.SkipReport()
}

func TestEachFrameTwiceReadsAsOnce(t *testing.T) {
	testkit.Need(t, "mergecap")
	for _, name := range []string{"captures/osmocom-attach.pcap", "golden/demo.pcap"} {
		path, twice := testkit.Data(name), filepath.Join(t.TempDir(), "twice.pcap")
		testkit.Output(t, "mergecap", "-w", twice, path, path)
		want, _ := read(t, testkit.Contents(t, path))
		got, warnings := read(t, testkit.Contents(t, twice))
		require.Empty(t, warnings)
		require.Equal(t, names(want), names(got))
	}
	long := v4(tunnelled(1, user(1468)))
	first, last := testkit.Fragment(long, 0, 800), testkit.Fragment(long, 800, 1484)
	require.Contains(t, summarise(t, new(Decoder), testkit.RawCapture(first, first, last, last)), "2: a copy of an earlier frame")
}

func TestARequestThatIsRepeatedAfterItsAnswerIsNoCopy(t *testing.T) {
	echo := v4(testkit.Hex("32 01 0004 00000000 0001 0000"))
	reply := udp("192.0.2.2:2152", "192.0.2.1:2152", testkit.Hex("32 02 0006 00000000 0001 0000 0e00"))
	require.Contains(t, summarise(t, new(Decoder), testkit.RawCapture(echo, reply, echo, reply)), "4 messages, 1 retransmissions")
}

func TestWhatIsPassedOverIsCounted(t *testing.T) {
	capture := testkit.RawCapture(
		udp("192.0.2.1:40000", "192.0.2.2:5500", testkit.Hex("0a")),
		udp("192.0.2.1:40000", "192.0.2.2:4729", testkit.Hex("02 04 01 00 0000 0000 00000000 0d 00 00 00 2b2b")),
		inet.Append(nil, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2"), 132, nil, nil))
	d := new(Decoder)
	report := summarise(t, d, capture)
	require.Equal(t, map[string]int{"UDP on port 5500": 1, "radio blocks that are not of CS-1 to CS-4": 1, "neither UDP nor TCP": 1}, d.Skipped.Counts())
	require.Contains(t, report, "--port gb=5500")

	d = new(Decoder)
	require.NoError(t, d.Ports.Add("Gb=5500"))
	require.Contains(t, summarise(t, d, capture), "NS-ALIVE")
	require.ErrorContains(t, d.Ports.Add("gb"), "as in gb=5500")
	require.ErrorContains(t, d.Ports.Add("gsupp=1"), `"gsup"`)
}

func TestManyNodesOfOneRoleKeepTheirAddresses(t *testing.T) {
	var packets [][]byte
	for i := range 6 {
		packets = append(packets, simulate.Tunnelled(fmt.Sprint("192.0.2.", i+1), "192.0.2.9", 1, user(84)))
	}
	require.Contains(t, summarise(t, new(Decoder), testkit.RawCapture(packets...)), "192.0.2.6 > 192.0.2.9  G-PDU")
}

func TestACipheredAnswerIsNotUnanswered(t *testing.T) {
	capture := simulate.Capture(t, "network: {ciphering: [gea3]}\nterminals: [a]\nsteps: [a attach]")
	r, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	var onGb [][]byte
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		if p.Dst.Port() == ns.Port || p.Src.Port() == ns.Port {
			onGb = append(onGb, udp(p.Src.String(), p.Dst.String(), p.Data))
		}
	}
	report := summarise(t, new(Decoder), testkit.RawCapture(onGb...))
	require.Contains(t, report, "0 unanswered requests\nCiphered: the answers to 1 requests")
}

func TestASubscriberIsFollowedThroughGTPv2(t *testing.T) {
	testkit.Need(t, "tshark")
	capture := testkit.RawCapture(simulate.LTESession()...)
	path := testkit.File(t, "lte.pcap", capture)
	testkit.RequireClean(t, path)
	messages, warnings := read(t, capture)
	require.Empty(t, warnings)
	var ours strings.Builder
	for _, m := range messages {
		require.Equal(t, "262420123456789", m.IMSI.String(), m.Name)
		if m.Protocol == GTPv2 {
			fmt.Fprintln(&ours, m.Name)
		}
	}
	require.Equal(t, testkit.Tshark(t, path, "-Y", "gtpv2", "-T", "fields", "-e", "_ws.col.Info"), ours.String())
	require.Equal(t, "F-TEID 0x00000011 at 192.0.2.1, APN web.example", messages[0].Detail)
	require.Contains(t, messages[1].Detail, "Cause Request accepted (16)")
	require.Equal(t, "262420123456789,5,web.example,100.64.3.4,0,0,session deleted,33,0\n", rows(t, capture))
}

// rows returns the contexts of a capture as CSV, without its header.
func rows(t *testing.T, capture []byte) string {
	t.Helper()
	var out strings.Builder
	list := &SessionList{Out: &out, Format: AsCSV}
	d := &Decoder{Name: true}
	sessions := &Sessions{Decoder: d, Emit: list.Add}
	d.Emit = func(m *Message) { sessions.Add(m) }
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	sessions.Close()
	list.Flush()
	_, body, _ := strings.Cut(out.String(), "\n")
	return body
}

func TestAContextHasOneRowWhereverItIsSeen(t *testing.T) {
	require.Regexp(t, `^001010000000901,5,internet,10.45.0.2,1.92\d*,1.92\d*,Regular deactivation \(36\),1312,1312\n$`,
		rows(t, testkit.Contents(t, testkit.Data("captures/osmocom-attach.pcap"))))
	require.Regexp(t, `^001010000000001,5,internet,10.45.0.2,[\d.]+,,,168,168\n$`, rows(t, testkit.Contents(t, testkit.Data("golden/roaming.pcap"))))
	require.Regexp(t, `\n001010000000001,6,nowhere,,[\d.]+,[\d.]+,refused: Missing or unknown APN \(219\),0,0\n$`,
		rows(t, simulate.Capture(t, "terminals: [a]\nsteps: [a attach, {do: a activate nowhere, expect: {error: APN}}]")))

	down := simulate.Tunnelled("192.0.2.2", "192.0.2.1", 1, udp("203.0.113.9:53", "10.1.1.1:5000", make([]byte, 72)))
	up := simulate.Tunnelled("192.0.2.1", "192.0.2.2", 2, udp("10.1.1.1:5000", "203.0.113.9:53", make([]byte, 2)))
	require.Equal(t, ",,,10.1.1.1,,,,30,100\n", rows(t, testkit.RawCapture(down, up)))
}

func TestGnNamesATerminalThatAttachedBeforeTheCapture(t *testing.T) {
	whole := testkit.Contents(t, testkit.Data("golden/roaming.pcap"))
	r, err := pcap.NewReader(bytes.NewReader(whole))
	require.NoError(t, err)
	var rest bytes.Buffer
	_, err = r.Copy(&rest, 86, 93)
	require.NoError(t, err)
	messages, _ := read(t, rest.Bytes())
	require.Equal(t, "Activate PDP Context Request 001010000000001", messages[0].Name+" "+messages[0].IMSI.String())
}
