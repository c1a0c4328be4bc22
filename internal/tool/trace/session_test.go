package trace

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
)

const oldSGSN, theGGSN, newSGSN = "192.0.2.1", "192.0.2.2", "192.0.2.3"

func signal(src, dst string, sequence uint16, m *gtp.Message) []byte {
	m.Sequence = sequence
	return simulate.Signal(src, dst, m.Append(nil))
}

// endsAt returns the elements with which a node gives its two tunnels one TEID.
func endsAt(node string, teid gtp.TEID, more ...gtp.IE) []gtp.IE {
	addr := gtp.IE{Tag: gtp.TagGSNAddress, Value: netip.MustParseAddr(node).AsSlice()}
	return append(more, gtp.TagTEIDData.Tunnel(teid), gtp.TagTEIDControl.Tunnel(teid), addr, addr)
}

func TestEachWayToEndAContextIsSeen(t *testing.T) {
	accepted := gtp.TagCause.Uint(128)
	five := gtp.TagNSAPI.Uint(5)
	created := [][]byte{
		signal(oldSGSN, theGGSN, 1, gtp.New(gtp.CreatePDPContextRequest, 0, endsAt(oldSGSN, 11, five,
			gtp.IE{Tag: gtp.TagIMSI, Value: testkit.Hex("00010100000000f1")}, gtp.IE{Tag: gtp.TagAPN, Value: []byte("\x03web")})...)),
		signal(theGGSN, oldSGSN, 1, gtp.New(gtp.CreatePDPContextResponse, 11, endsAt(theGGSN, 21, accepted, gtp.TagRecovery.Uint(1),
			gtp.IE{Tag: gtp.TagEndUserAddress, Value: testkit.Hex("f121 0a010101")})...)),
	}
	const primary = "001010000000001,5,web,10.1.1.1,0,"
	deletion := signal(oldSGSN, theGGSN, 3, gtp.NewDelete(21, 5))
	for want, rest := range map[string][][]byte{
		"0,Error Indication,0,0\n":        {signal(theGGSN, oldSGSN, 0, gtp.New(gtp.ErrorIndication, 0, gtp.TagTEIDData.Tunnel(21)))},
		"0,192.0.2.2 has restarted,0,0\n": {signal(theGGSN, oldSGSN, 2, gtp.New(gtp.EchoResponse, 0, gtp.TagRecovery.Uint(2)))},
		",,0,0\n":                         {deletion, signal(theGGSN, oldSGSN, 3, gtp.New(gtp.DeletePDPContextResponse, 11, gtp.TagCause.Uint(202)))},
		"0,deleted by the SGSN,0,0\n001010000000001,6,web,10.1.1.1,0,0,deleted by the SGSN,0,0\n": {
			signal(oldSGSN, theGGSN, 2, gtp.New(gtp.CreatePDPContextRequest, 21, endsAt(oldSGSN, 12, gtp.TagNSAPI.Uint(6), five)...)),
			deletion,
		},
	} {
		assert.Equal(t, primary+want, rows(t, testkit.RawCapture(slices.Concat(created, rest)...)))
	}
}

func TestTunnelsWithoutTheirSignalling(t *testing.T) {
	up := func(sgsn string, teid gtp.TEID) []byte {
		return simulate.Tunnelled(sgsn, theGGSN, teid, udp("10.1.1.1:5000", "203.0.113.9:53", make([]byte, 2)))
	}
	for _, c := range []struct {
		name, want string
		packets    [][]byte
	}{
		{"one address in two tunnels", ",,,10.1.1.1,,,,30,0\n,,,10.1.1.1,,,,30,0\n", [][]byte{up(oldSGSN, 21), up(oldSGSN, 22)}},
		{"a first packet that gives no reason", ",,,10.1.1.1,,,,30,0\n", [][]byte{
			simulate.Tunnelled(theGGSN, oldSGSN, 11, udp("10.9.9.9:123", "10.1.1.1:123", nil)), up(oldSGSN, 21),
		}},
		{"a move", ",5,,10.1.1.1,,,,60,0\n", [][]byte{
			up(oldSGSN, 21),
			signal(newSGSN, theGGSN, 1, gtp.New(gtp.UpdatePDPContextRequest, 21, endsAt(newSGSN, 31, gtp.TagNSAPI.Uint(5))...)),
			signal(theGGSN, newSGSN, 1, gtp.New(gtp.UpdatePDPContextResponse, 31, endsAt(theGGSN, 21, gtp.TagCause.Uint(128))...)),
			up(newSGSN, 21),
		}},
	} {
		assert.Equal(t, c.want, rows(t, testkit.RawCapture(c.packets...)), c.name)
	}
}

func TestACutFirstFragmentIsACutPacket(t *testing.T) {
	long := v4(tunnelled(1, user(1468)))
	capture := testkit.RawCapture(testkit.Fragment(long, 0, 800)[:128])
	const originalLength = 24 + 12 // in the first record
	copy(capture[originalLength:], []byte{4, 0, 0, 4})
	messages, _ := read(t, capture)
	assert.Len(t, messages, 1)
}
