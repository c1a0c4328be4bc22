// Package peer is a BSS and its phones, cut down to what a test tool needs on Gb. They have no
// radio and no timers: replay and load say what to send, and these answer the SGSN's questions.
package peer

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A Station is one NS-VC.
type Station struct {
	Socket node.Socket
	SGSN   netip.Addr
	// Phones has each phone under the TLLIs that it uses. Stations may share it.
	Phones map[gsm.TLLI]*Phone

	out, sdu []byte
}

// A Message is a datagram of Gb, taken apart.
type Message struct {
	NS    ns.PDU
	BSSGP bssgp.PDU // of NS-UNITDATA
}

// Decode reads b into m, which then aliases it.
func (m *Message) Decode(b []byte) error {
	if err := m.NS.Decode(b); err != nil || m.NS.Type != ns.Unitdata {
		return err
	}
	return m.BSSGP.Decode(m.NS.SDU)
}

// Is reports whether m is a BSSGP PDU of a type.
func (m *Message) Is(t bssgp.Type) bool { return m.NS.Type == ns.Unitdata && m.BSSGP.Type == t }

// Send sends an NS PDU.
func (s *Station) Send(p *ns.PDU) {
	s.out = p.Append(s.out[:0])
	s.Socket.Send(netip.AddrPortFrom(s.SGSN, ns.Port), s.out)
}

func (s *Station) sendBSSGP(bvci uint16, p *bssgp.PDU) {
	s.sdu = p.Append(s.sdu[:0])
	s.Send(&ns.PDU{Type: ns.Unitdata, BVCI: bvci, SDU: s.sdu})
}

// Reset resets the NS-VC, under an identifier.
func (s *Station) Reset(id uint16) {
	s.Send(&ns.PDU{Type: ns.Reset, List: ie.List{ns.Cause.Uint(ns.CauseIntervention), ns.VCI.Uint(uint32(id)), ns.NSEI.Uint(uint32(id))}})
}

// ResetBVC resets the BVC of a cell, or without one the signalling BVC.
func (s *Station) ResetBVC(bvci uint16, cell []byte) {
	s.sendBSSGP(bssgp.Signalling, bssgp.New(bssgp.Reset, bssgp.BVCI.Uint(uint32(bvci)), bssgp.Cause.Uint(bssgp.CauseIntervention), bssgp.Cell.Of(cell)))
}

// Handle answers NS-ALIVE and hands frames to their phones. It reports whether m was either.
func (s *Station) Handle(now node.Time, m *Message) bool {
	switch {
	case m.NS.Type == ns.Alive:
		s.Send(ns.New(ns.AliveAck))
	case !m.Is(bssgp.DLUnitdata):
		return false
	case s.Phones[m.BSSGP.TLLI] != nil:
		s.Phones[m.BSSGP.TLLI].receive(now, m.BSSGP.Get(bssgp.LLC))
	}
	return true
}
