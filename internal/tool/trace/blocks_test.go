package trace

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/pcap"
)

// osmoPCU is what osmo-pcu 1.1 reported by GSMTAP while our terminal attached, pinged with 1,200 bytes and detached.
func osmoPCU(tb testing.TB) []byte {
	tb.Helper()
	return testkit.Contents(tb, testkit.Data("captures/um/osmo-pcu.pcap"))
}

// only returns the packets of a capture whose data passes a test.
func only(t *testing.T, capture []byte, keep func(data []byte) bool) []byte {
	t.Helper()
	r, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	var out bytes.Buffer
	w := pcap.NewWriter(&out)
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		if !p.TCP && keep(p.Data) {
			w.Datagram(p.Time, p.Src, p.Dst, p.Data)
		}
	}
	require.NoError(t, w.Flush())
	return out.Bytes()
}

func TestTheBlocksOfAnotherToolAreJoined(t *testing.T) {
	want := []string{
		"Attach Request", "Authentication and Ciphering Request", "Authentication and Ciphering Response", "Attach Accept", "Attach Complete",
		"Activate PDP Context Request", "Activate PDP Context Accept", "SN-UNITDATA", "SN-UNITDATA", "Detach Request", "Detach Accept",
	}
	messages, warnings := read(t, osmoPCU(t))
	require.Empty(t, warnings)
	require.Len(t, messages, len(want))
	for i, m := range messages {
		require.Equal(t, want[i], m.Name)
		require.Equal(t, "001010000000001", m.IMSI.String())
		require.Equal(t, m.Uplink, m.Src.Port() == um.Port, "the collector stands for the terminal")
	}

	withoutAssignments, _ := read(t, only(t, osmoPCU(t), func(data []byte) bool {
		var b um.Block
		return b.Decode(data) == nil && b.Channel.IsPacket() && rlcmac.IsData(b.Data)
	}))
	require.Equal(t, names(messages), names(withoutAssignments))
}

func TestBlocksAreShownOnlyOnRequest(t *testing.T) {
	plain := summarise(t, new(Decoder), osmoPCU(t))
	require.NotContains(t, plain, "RLC Data")
	require.Contains(t, plain, "radio blocks, which trace --blocks shows")

	full := summarise(t, &Decoder{Blocks: true}, osmoPCU(t))
	require.NotContains(t, full, "passed over")
	for _, line := range []string{
		"Immediate Assignment: uplink TFI 0 on slot 6 with USF 0 (FN ",
		"RLC Data: TFI 0, BSN 1, CS-2, final",
		"Packet Downlink Assignment: TFI 0 on slots 4+5+6+7, poll",
		"Packet Downlink Ack/Nack: TFI 0, SSN 2, asks for an uplink",
		"Attach Accept",
	} {
		require.Contains(t, full, line)
	}
}

func TestOurOwnBlocksGiveEachFrameOnceWithOrWithoutItsCopy(t *testing.T) {
	capture := simulate.Capture(t, `
network: {radio: {link: rlc, loss: 5%}, ciphering: [gea3]}
terminals: [{name: t, count: 4, cell: 1}]
items: {1: rain}
steps: [t attach, t get 1, db put 1 sun, t1 ping t2 1400, t1 move 3, t get 1]`)
	onUm := func(keep func(u *um.Burst) bool) (lines []string) {
		messages, warnings := read(t, only(t, capture, func(data []byte) bool {
			var u um.Burst
			return u.Decode(data) != nil || keep(&u)
		}))
		require.Empty(t, warnings)
		for _, m := range messages {
			if m.Link == Um {
				lines = append(lines, m.IMSI.String()+" "+m.Label())
			}
		}
		return lines
	}
	whole := onUm(func(*um.Burst) bool { return true })
	require.ElementsMatch(t, whole, onUm(func(u *um.Burst) bool { return !u.Copy }))
	require.True(t, slices.ContainsFunc(whole, func(line string) bool { return strings.Contains(line, "MBMS broadcast") }))
}
