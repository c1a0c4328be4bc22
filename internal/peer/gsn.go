package peer

import (
	"net/netip"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
)

// A GSN is one end of Gn: the two sockets of an SGSN or a GGSN.
type GSN struct {
	Addr netip.Addr
	// Hear gets each message but an Echo Request, which the GSN answers. The message is borrowed.
	// One that is malformed holds what came before the fault.
	Hear func(from netip.AddrPort, m *gtp.Message)
	// Overhear, if not nil, takes the place of Hear and of the answers. It also gets the port, and what is wrong with the message.
	Overhear func(from netip.AddrPort, port uint16, m *gtp.Message, fault error)

	env           *node.Env
	control, user node.Socket
	sequence      uint16
	in            gtp.Message
	out           []byte
}

// Open binds both ports of an address.
func (g *GSN) Open(env *node.Env, addr netip.Addr) (err error) {
	g.Addr = addr
	g.env = env
	g.sequence = uint16(env.Rand.Uint32()) // so that the node takes no request for a repeat from an earlier run
	g.control, err = env.Bind(netip.AddrPortFrom(addr, gtp.ControlPort), node.Each(func(p node.Packet) { g.receive(gtp.ControlPort, p) }))
	if err != nil {
		return err
	}
	g.user, err = env.Bind(netip.AddrPortFrom(addr, gtp.UserPort), node.Each(func(p node.Packet) { g.receive(gtp.UserPort, p) }))
	return err
}

func (g *GSN) receive(port uint16, p node.Packet) {
	m := &g.in
	err := m.Decode(p.Data)
	if err != nil {
		g.env.Malformed(err)
	}
	switch {
	case g.Overhear != nil:
		g.Overhear(p.From, port, m, err)
	case m.Type == gtp.EchoRequest:
		g.SendBytes(port, p.From, m.Response(0, gtp.TagRecovery.Uint(0)).Append(nil))
	default:
		g.Hear(p.From, m)
	}
}

// Send sends a message as it is, from the socket of the plane that it goes to.
func (g *GSN) Send(to netip.AddrPort, m *gtp.Message) {
	g.out = m.Append(g.out[:0])
	g.SendBytes(to.Port(), to, g.out)
}

// SendBytes sends a datagram from one of the two ports.
func (g *GSN) SendBytes(port uint16, to netip.AddrPort, data []byte) {
	if port == gtp.UserPort {
		g.user.Send(to, data)
	} else {
		g.control.Send(to, data)
	}
}

// Number gives a request the next sequence number, and returns that.
func (g *GSN) Number(m *gtp.Message) uint16 {
	g.sequence++
	m.Sequence = g.sequence
	return g.sequence
}

// Request numbers a request and sends it to a node's control plane. It returns the number.
func (g *GSN) Request(to netip.Addr, m *gtp.Message) uint16 {
	sequence := g.Number(m)
	g.Send(netip.AddrPortFrom(to, gtp.ControlPort), m)
	return sequence
}

// SendData sends a packet through a tunnel.
func (g *GSN) SendData(t gtp.Tunnel, packet []byte) {
	g.Send(netip.AddrPortFrom(t.Addr, gtp.UserPort), GPDU(t.TEID, packet))
}

// GPDU returns the message that carries a packet.
func GPDU(teid gtp.TEID, packet []byte) *gtp.Message {
	return &gtp.Message{Header: gtp.Header{Type: gtp.GPDU, TEID: teid}, Payload: packet}
}
