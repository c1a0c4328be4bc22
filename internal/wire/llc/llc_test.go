package llc

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/gea"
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
			r, err := receiver.Receive(&f, wire)
			require.NoError(t, err)
			require.Equal(t, want, r.News, n)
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

func receive(t *testing.T, l *Link, wire []byte) (Frame, Receipt, error) {
	t.Helper()
	var f Frame
	require.NoError(t, f.Decode(wire))
	r, err := l.Receive(&f, wire)
	return f, r, err
}

func TestARepeatIsKnownByItsNumberAlone(t *testing.T) {
	var receiver Link
	for _, c := range []struct {
		nu         uint16
		news, late bool
	}{{0, true, false}, {0, false, true}, {2, true, false}, {1, true, true}, {31, true, false}, {0, false, true}, {32, true, false}, {0, true, false}} {
		wire := (&Frame{SAPI: GMM, CR: true, Kind: UI, NU: c.nu, Info: []byte{byte(receiver.sapis[GMM].received.next)}}).Append(nil)
		_, r, err := receive(t, &receiver, wire)
		require.NoError(t, err)
		require.Equal(t, Receipt{News: c.news, Late: c.late}, r, c.nu)
	}
}

func TestOnlyAnSGSNResetsALink(t *testing.T) {
	sgsn, terminal := Link{SGSN: true}, Link{}
	first := sgsn.AppendUI(nil, GMM, nil)
	_, _, _ = receive(t, &terminal, first)
	sgsn.Reset(0x01020304)
	require.Equal(t, testkit.Hex("41 fb 30 84 10 01020304"), sgsn.ResetCommand()[:9])
	_, r, _ := receive(t, &terminal, sgsn.ResetCommand())
	require.True(t, r.Reset)
	require.EqualValues(t, 0x01020304, terminal.Offset())
	_, r, _ = receive(t, &sgsn, r.Answer)
	require.True(t, r.Confirmed)
	_, r, _ = receive(t, &terminal, first)
	require.True(t, r.News)

	_, r, _ = receive(t, &sgsn, (&Frame{SAPI: GMM, Kind: XID, Poll: true, Info: testkit.Hex("30 84 10 05060708")}).Append(nil))
	require.False(t, r.Reset)
	require.EqualValues(t, 0x01020304, sgsn.Offset())
}

func TestCipheringSurvivesLongGapsAndLateFrames(t *testing.T) {
	key := gea.New(testkit.Hex("2bd6459f82c5bc00"))
	sender, receiver := Link{SGSN: true, Cipher: key}, Link{Cipher: key}
	var frames [][]byte
	for range 3000 {
		frames = append(frames, sender.AppendUI(nil, Data, []byte("secret")))
	}
	require.NotEqual(t, frames[0], frames[modulus])
	for _, n := range []int{0, 511, 512, 600, 500, 601, 1113, 2999} {
		require.NotContains(t, string(frames[n]), "secret")
		f, r, err := receive(t, &receiver, frames[n])
		require.NoError(t, err, n)
		require.True(t, r.News, n)
		require.Equal(t, "secret", string(f.Info))
	}
	for _, other := range []*Link{{}, {Cipher: gea.New(make([]byte, 8))}, {Cipher: key, offset: 1 << 20}} {
		_, _, err := receive(t, other, frames[0])
		require.ErrorIs(t, err, ErrCiphered)
	}
}
