package peer

import (
	"cmp"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A Station is a BSS without a radio: one NS-VC to an SGSN.
type Station struct {
	SGSN netip.Addr
	// Port is the SGSN's, if that is not the usual one.
	Port uint16
	// Phones has each phone under the TLLIs that it uses. Stations may share it.
	Phones map[gsm.TLLI]*Phone
	// Hear, if not nil, gets each message that is neither NS-ALIVE nor a frame for a phone. The message is borrowed.
	Hear func(*Message)
	// Overhear, if not nil, gets each message first, with what is wrong with it. It reports whether it has dealt with it.
	Overhear func(m *Message, fault error) bool

	env      *node.Env
	socket   node.Socket
	starting *Place // the cell that [Station.BringUp] is at
	started  func()
	in       Message
	out, sdu []byte
}

// A Message is a datagram of Gb, taken apart.
type Message struct {
	NS    ns.PDU
	BSSGP bssgp.PDU // of NS-UNITDATA
}

// Decode reads b into m, which then aliases it.
func (m *Message) Decode(b []byte) error {
	m.BSSGP = bssgp.PDU{List: m.BSSGP.List[:0]}
	if err := m.NS.Decode(b); err != nil || m.NS.Type != ns.Unitdata {
		return err
	}
	return m.BSSGP.Decode(m.NS.SDU)
}

// Is reports whether m is a BSSGP PDU of a type.
func (m *Message) Is(t bssgp.Type) bool { return m.NS.Type == ns.Unitdata && m.BSSGP.Type == t }

// Open binds the station's socket. Port 0 asks for a free one.
func (s *Station) Open(env *node.Env, addr netip.AddrPort) (err error) {
	s.env = env
	if s.Phones == nil {
		s.Phones = map[gsm.TLLI]*Phone{}
	}
	s.socket, err = env.Bind(addr, node.Each(s.receive))
	return err
}

// Send sends an NS PDU.
func (s *Station) Send(p *ns.PDU) {
	s.out = p.Append(s.out[:0])
	s.SendBytes(s.out)
}

// SendBytes sends a datagram.
func (s *Station) SendBytes(data []byte) {
	s.socket.Send(netip.AddrPortFrom(s.SGSN, cmp.Or(s.Port, ns.Port)), data)
}

// LastSent returns the last PDU that was sent. It is borrowed.
func (s *Station) LastSent() []byte { return s.out }

// SendBSSGP sends a BSSGP PDU on a BVC.
func (s *Station) SendBSSGP(bvci uint16, p *bssgp.PDU) {
	s.sdu = p.Append(s.sdu[:0])
	s.Send(&ns.PDU{Type: ns.Unitdata, BVCI: bvci, SDU: s.sdu})
}

// Reset resets the NS-VC, under an identifier.
func (s *Station) Reset(id uint16) { s.Send(NewNSReset(id)) }

// NewNSReset returns the PDU of [Station.Reset].
func NewNSReset(id uint16) *ns.PDU {
	return ns.New(ns.Reset, ns.Cause.Uint(ns.CauseIntervention), ns.VCI.Uint(uint32(id)), ns.NSEI.Uint(uint32(id)))
}

// ResetBVC resets the BVC of a cell, or without one the signalling BVC.
func (s *Station) ResetBVC(bvci uint16, cell []byte) {
	s.SendBSSGP(bssgp.Signalling, NewBVCReset(bvci, cell))
}

// NewBVCReset returns the PDU of [Station.ResetBVC].
func NewBVCReset(bvci uint16, cell []byte) *bssgp.PDU {
	return bssgp.New(bssgp.Reset, bssgp.BVCI.Uint(uint32(bvci)), bssgp.Cause.Uint(bssgp.CauseIntervention), bssgp.Cell.Of(cell))
}

// BringUp resets and unblocks the NS-VC, and resets the signalling BVC and that of one cell, each step after the
// SGSN's answer to the last. Then it calls done. The cell's identity also names the NS-VC and the BVC.
func (s *Station) BringUp(cell gsm.Cell, done func()) Place {
	s.starting = &Place{Station: s, BVCI: cell.ID, Cell: cell.Append(nil)}
	s.started = done
	s.Reset(cell.ID)
	return *s.starting
}

func (s *Station) goOnStarting(m *Message) {
	switch {
	case m.NS.Type == ns.ResetAck:
		s.Send(ns.New(ns.Unblock))
	case m.NS.Type == ns.UnblockAck:
		s.ResetBVC(bssgp.Signalling, nil)
	case m.Is(bssgp.ResetAck) && m.BSSGP.Uint(bssgp.BVCI) == bssgp.Signalling:
		s.ResetBVC(s.starting.BVCI, s.starting.Cell)
	case m.Is(bssgp.ResetAck):
		s.starting = nil
		s.started()
	}
}

func (s *Station) receive(p node.Packet) {
	m := &s.in
	err := m.Decode(p.Data)
	switch {
	case s.Overhear != nil && s.Overhear(m, err):
	case err != nil:
		s.env.Malformed(err)
	case m.NS.Type == ns.Alive:
		s.Send(ns.New(ns.AliveAck))
	case m.Is(bssgp.DLUnitdata):
		if phone := s.Phones[m.BSSGP.TLLI]; phone != nil {
			phone.receive(s.env.Now(), m.BSSGP.TLLI, m.BSSGP.Get(bssgp.LLC))
		}
	case s.starting != nil:
		s.goOnStarting(m)
	case s.Hear != nil:
		s.Hear(m)
	}
}
