package rlcmac

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// padded fills a control block.
func padded(digits string) string { return digits + strings.Repeat("2b", CS1.Size()-len(digits)/2) }

// The blocks are those that osmo-pcu 1.1 sent, and the fields those that Wireshark shows for them.
func TestTheControlBlocksOfOsmoPCU(t *testing.T) {
	const tlli = 0x7b3acfc5
	for raw, want := range map[string]Block{
		"4094":                                   {Control: Dummy},
		"4024004040000000000000006f6759f8b8014b": {Control: &UplinkAck{Coding: 2, Ack: Ack{Next: 1, Bitmap: 1}, HasTLLI: true, TLLI: tlli}},
		"4f284f6759f8a701e012880010": {USF: NoUSF, Poll: true, Control: &UplinkAssignment{
			To: Address{ByTLLI: true, TLLI: tlli}, Coding: 2, CodesTLLI: true, HasTFI: true, Slots: Span(6, 1),
		}},
		"4f0820087c03c0261804104100": {USF: NoUSF, Poll: true, Control: &DownlinkAssignment{
			To: Address{Downlink: true}, IsNew: true, Slots: Span(4, 4), HasTFI: true, TFI: 1,
		}},
	} {
		var got Block
		require.NoError(t, got.Decode(testkit.Hex(padded(raw)), false), raw)
		require.Equal(t, want, got, raw)
	}
}

var ours = []Block{
	{USF: 3, Control: Dummy},
	{USF: 1, Poll: true, RRBP: 2, Control: &UplinkAck{TFI: 31, Coding: 4, Ack: Ack{true, 127, 1<<63 | 5}, HasTLLI: true, TLLI: 0xc0000001}},
	{Control: &UplinkAssignment{To: Address{Downlink: true, TFI: 9}, Coding: 3, HasTFI: true, TFI: 4, Slots: Span(6, 2), USF: [8]uint8{6: 5, 7: 2}}},
	{Control: &DownlinkAssignment{To: Address{ByTLLI: true, TLLI: 0x80000002}, IsNew: true, Slots: Span(0, 3), HasTFI: true, TFI: 30}},
	{Control: &AccessReject{To: Address{ByTLLI: true, TLLI: 0x80000002}}},
	{Control: &AccessReject{To: Address{Downlink: true, TFI: 2}}},
	{Uplink: true, Control: &ControlAck{TLLI: 0xc0000001}},
	{Uplink: true, Control: &DownlinkAck{TFI: 7, Ack: Ack{Next: 64, Bitmap: 0xf0f0}, WantsUplink: true}},
	{Uplink: true, Control: &ResourceRequest{From: Address{ByTLLI: true, TLLI: 0x78000003}}},
	{USF: 6, Data: Data{Coding: 1, TFI: 3, BSN: 100, Final: true, Lengths: []byte{}, Payload: make([]byte, 20)}},
	{Uplink: true, Data: Data{
		Coding: 4, TFI: 31, BSN: 127, Countdown: 3, Stalled: true, HasTLLI: true, TLLI: 0xc0000001,
		Lengths: []byte{Length(5, true), Length(9, false) | flagLast}, Payload: make([]byte, 44),
	}},
}

func TestEachBlockComesBackAsItWasSent(t *testing.T) {
	for _, want := range ours {
		var got Block
		require.NoError(t, got.Decode(want.Append(nil), want.Uplink))
		require.Equal(t, want, got)
	}
}

func TestEachCodingHasTheSizeThatWiresharkNeeds(t *testing.T) {
	for i, want := range []int{23, 34, 40, 54} {
		b := Block{Data: Data{Coding: Coding(i + 1)}}
		require.Len(t, b.Append(nil), want)
	}
}

func codec(uplink bool) testkit.Codec {
	return func(raw []byte) ([]byte, error) {
		var b Block
		if err := b.Decode(raw, uplink); err != nil {
			return nil, err
		}
		for range b.Data.Pieces() { // which must stay within the block
			continue
		}
		return b.Append(nil), nil
	}
}

func TestAnErrorNamesTheFault(t *testing.T) {
	testkit.RequireErrors(t, codec(false), map[string]string{
		"0000":                   "rlcmac: a block of 2 bytes: need 23, 34, 40 or 54",
		padded("c0"):             "rlcmac: payload type 3 in CS-1 is reserved",
		padded("402401"):         "rlcmac: Packet Uplink Ack/Nack: at bit 15: EGPRS is not supported",
		padded("8080"):           "rlcmac: a control message in segments is not supported",
		padded("00000051"):       "rlcmac: data block: the lengths need 20 bytes, have 19",
		strings.Repeat("00", 23): "rlcmac: data block: the lengths do not end",
	})
}

func fuzzBlocks(f *testing.F, uplink bool) {
	var seeds []string
	for _, b := range ours {
		if b.Uplink == uplink {
			seeds = append(seeds, hex.EncodeToString(b.Append(nil)))
		}
	}
	testkit.FuzzCodec(f, codec(uplink), seeds...)
}

func FuzzUplinkBlock(f *testing.F)   { fuzzBlocks(f, true) }
func FuzzDownlinkBlock(f *testing.F) { fuzzBlocks(f, false) }

// TS 45.002 §6.3.2.1, and TS 44.060 §10.4.5 for the poll.
func TestTheBlocksOfThe52Multiframe(t *testing.T) {
	for p, want := range []FrameNumber{0, 4, 8, 13, 17, 21, 26, 30, 34, 39, 43, 47, 52} {
		require.Equal(t, want, Period(p).Frame())
		require.Equal(t, want+13, Period(p+PollDelay).Frame())
	}
	require.Equal(t, 240*time.Millisecond, Period(12).Start())
}

func TestAFrameIsFoundAcrossTheEndOfTheHyperframe(t *testing.T) {
	for _, now := range []Period{0, periodsInHyperframe - 1, 5 * periodsInHyperframe} {
		for p := now - 10; p < now+10; p++ {
			require.Equal(t, p, p.Frame().Near(now))
		}
	}
}
