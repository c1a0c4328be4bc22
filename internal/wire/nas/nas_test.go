package nas

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

const attachRequest = "08 01 02e5e0 71 0000 08 0910100000000010 00f110000101 03 135343 19 010203"

func recoder(dir Direction) testkit.Codec {
	return func(b []byte) ([]byte, error) {
		var m Message
		if err := m.Decode(b, dir); err != nil {
			return nil, err
		}
		for _, e := range m.List {
			e.Text()
		}
		return m.Append(nil, dir), nil
	}
}

func FuzzUplink(f *testing.F) {
	testkit.FuzzCodec(f, recoder(Uplink), attachRequest, "08 13 00 22 01020304", "08 05 09",
		"0a 41 05 03 03 0b921f 02 0121 28 02 0161", "7a 89 46 24")
}

func FuzzDownlink(f *testing.F) {
	testkit.FuzzCodec(f, recoder(Downlink), "08 02 01 49 44 00f110000101 17 16 18 05 f4c0000001", "08 05 01 25 0a",
		"08 12 10 00 21 000102030405060708090a0b0c0d0e0f 80", "8a 42 03 03 23721f 04 2b 06 0121 0a2d0002")
}

func TestElementsAreFoundWhateverUnknownOnesLieBetween(t *testing.T) {
	var m Message
	require.NoError(t, m.Decode(testkit.Hex(attachRequest+"58 02 e0e0 d1 17 16"), Uplink))
	require.Equal(t, "001010000000001", Identity.Of(m.Get(Identity)).Text())
	require.EqualValues(t, 0x010203, m.Uint(Signature))
	require.Equal(t, "44s", ReadyTimer.Of(m.Get(ReadyTimer)).Text())
}

func TestATransactionAbove6TakesASecondByte(t *testing.T) {
	for wire, ti := range map[string]TI{"6a 47": {6, false}, "fa 87 47": {7, true}} {
		require.Equal(t, testkit.Hex(wire), NewSM(DeactivateAccept, ti).Append(nil, Uplink))
		var m Message
		require.NoError(t, m.Decode(testkit.Hex(wire), Uplink))
		require.Equal(t, ti, m.TI)
	}
}

func TestATimerIsRoundedUp(t *testing.T) {
	for given, want := range map[time.Duration]time.Duration{
		43 * time.Second: 44 * time.Second,
		63 * time.Second: 2 * time.Minute,
		54 * time.Minute: 54 * time.Minute,
		24 * time.Hour:   186 * time.Minute,
	} {
		got, on := DecodeTimer(EncodeTimer(given))
		require.True(t, on)
		require.Equal(t, want, got)
	}
	_, on := DecodeTimer(0xe0)
	require.False(t, on)
}

func TestTheContextStatusHasNSAPI5InItsFirstByte(t *testing.T) {
	set := NSAPISet(0).With(5).With(15)
	require.Equal(t, testkit.Hex("20 80"), ContextStatus.Uint(uint32(set)).Value)
	require.False(t, set.Has(6))
}

func TestErrorsSayWhatAndWhere(t *testing.T) {
	testkit.RequireErrors(t, recoder(Uplink), map[string]string{
		"08":            "nas: header at offset 0: need 2 bytes, have 1",
		"05 24":         "nas: header 0524 is neither GMM nor SM",
		"08 3f":         "nas: message 0x3f: not implemented",
		"08 16 08 0910": "nas: Identity Response: Identity at offset 2: need 9 bytes, have 3",
	})
}
