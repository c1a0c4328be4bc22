package ns

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/node"
)

func recode(b []byte) ([]byte, error) {
	var p PDU
	err := p.Decode(b)
	for _, e := range p.List {
		e.Text()
	}
	return p.Append(nil), err
}

func FuzzPDU(f *testing.F) {
	testkit.FuzzCodec(f, recode, "02 00 81 01 01 82 0384 04 82 0384", "0a", "00 00 0385 27 1e 81 01", "08 00 81 0d 02 84 02008101",
		"12 04 82 0384 0a 01 07 0008 08 0001", "0f 01 04 82 0384 05 88 7f000101 086d 01 01", "11 04 82 0384 08 0b 01 7f000909")
}

func TestErrorsSayWhatAndWhere(t *testing.T) {
	testkit.RequireErrors(t, recode, map[string]string{
		"":            "ns: empty datagram",
		"00 00 03":    "ns: NS-UNITDATA at offset 0: need 4 bytes, have 3",
		"02 00 81 01": "ns: NS-RESET: NS-VCI is missing or too short",
		"05 01 82 03": "ns: NS-BLOCK-ACK: NS-VCI at offset 1: need 4 bytes, have 3",
	})
}

// A line is a socket that notes the types of what is sent on it.
type line struct {
	node.Socket
	sent []Type
}

func (l *line) Send(_ netip.AddrPort, data []byte) { l.sent = append(l.sent, Type(data[0])) }

func TestAConnectionCarriesDataOnlyWhileItIsUnblocked(t *testing.T) {
	l := new(line)
	e := &Entity{Env: driver.Options{}.NewEnv("", 0, nil)}
	v := e.Add(&VC{Socket: l, Peer: Plain(netip.AddrPort{}), Named: true, VCI: 7})
	v.Handle(New(Reset))
	require.False(t, v.Handle(New(Unitdata)))
	v.Handle(New(Unblock))
	require.True(t, v.Handle(New(Unitdata)))
	v.Handle(New(Block, VCI.Uint(8)))
	v.Handle(New(Block, VCI.Uint(7)))
	e.SendData(2, 0, nil)
	require.Equal(t, []Type{ResetAck, Alive, Status, UnblockAck, Status, BlockAck}, l.sent)
}

func TestAPeerThatStopsAnsweringIsDead(t *testing.T) {
	var deadAt node.Time
	env := driver.Options{}.NewEnv("", 0, nil)
	e := &Entity{Env: env}
	e.Dead = func() {
		deadAt = env.Now()
		e.Clear()
	}
	e.Add(&VC{Socket: new(line)}).Test() // this one fails first
	v := e.Add(&VC{Socket: new(line)})
	v.Test()
	v.Handle(New(AliveAck))
	for env.Deadline() != node.Never {
		env.Advance(env.Deadline())
	}
	require.Equal(t, testInterval+aliveRetries*aliveInterval, deadAt.Sub(0))
}
