package llc

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// An Identity Request, as osmo-sgsn sent it.
const identityRequest = "41 c001 081502 de8e9a"

func recode(b []byte) ([]byte, error) {
	var f Frame
	err := f.Decode(b)
	return f.Append(nil), err
}

func FuzzFrame(f *testing.F) {
	xid := Frame{SAPI: Data, Kind: XID, Poll: true, Info: testkit.Hex("16 00c8")}
	testkit.FuzzCodec(f, recode, identityRequest, hex.EncodeToString(xid.Append(nil)))
}

func FuzzXID(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		list, err := DecodeXID(b)
		new(Link).negotiate(Data, list)
		return AppendXID([]byte{}, list), err
	}, "01 00 16 05f0 30", "ac 1c 00 01 00 01 02 80 00")
}

func TestAFrameIsCheckedByItsFCS(t *testing.T) {
	var f Frame
	require.NoError(t, f.Decode(testkit.Hex(identityRequest)))
	require.Equal(t, Frame{SAPI: GMM, CR: true, Kind: UI, Info: testkit.Hex("081502")}, f)
	testkit.RequireErrors(t, recode, map[string]string{
		"41 c001 081502 de8e9b": "llc: FCS is 0x9b8ede, should be 0x9a8ede",
		"41 c001":               "llc: frame: need 5 bytes, have 3",
		"c1 c001 081502 de8e9a": "llc: the protocol discriminator is not LLC's",
	})
}

func TestAnUnprotectedFrameCoversOnlyItsHead(t *testing.T) {
	wire := (&Frame{SAPI: Data, Kind: UI, Unprotected: true, Info: make([]byte, 20)}).Append(nil)
	wire[unprotected]++
	require.NoError(t, new(Frame).Decode(wire))
	wire[unprotected-1]++
	require.Error(t, new(Frame).Decode(wire))
}

func TestALinkNumbersItsFramesAndDropsRepeats(t *testing.T) {
	sender, receiver := Link{SGSN: true}, Link{}
	for n := range 600 {
		wire := sender.AppendUI(nil, Data, nil)
		var f Frame
		require.NoError(t, f.Decode(wire))
		require.EqualValues(t, n%512, f.NU)
		for _, want := range []bool{true, false} {
			news, _, err := receiver.Receive(&f, wire)
			require.NoError(t, err)
			require.Equal(t, want, news, n)
		}
	}
}

func TestXIDKeepsN201WithinItsRangeAndRefusesCompression(t *testing.T) {
	var l Link
	offer := []Parameter{{xidN201U, testkit.Hex("0001")}, {xidLayer3, testkit.Hex("02 07 80 00 04 12 0020 0f")}}
	want := []Parameter{{xidN201U, testkit.Hex("008c")}, {xidLayer3, testkit.Hex("02 04 00 02 0000")}}
	require.Equal(t, want, l.negotiate(Data, offer))
	require.Equal(t, minN201, l.N201(Data))
	require.Equal(t, DefaultN201, l.N201(5))
}
