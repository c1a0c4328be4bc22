package sgsn

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

const (
	// maxCircuits bounds the NS-VCs of an SGSN.
	maxCircuits = 4 * maxCells
	// A request of ours to a BSS goes out this often, and so many times.
	gbInterval, gbTries = 3 * time.Second, 3
)

// A dialect is the way in which a BSS has made its link. Nothing is configured here, so any BSS may use any.
type dialect uint8

const (
	classic    dialect = iota // with NS-RESET
	static                    // with NS-ALIVE, so its NSEI is unknown
	subnetwork                // with SNS-SIZE: see sns.go
)

// A link is the NS-VCs to one BSS.
type link struct {
	ns.Entity
	dialect dialect
	cells   map[uint16]*cell
	retry   node.Timer // of our SNS-CONFIG or BVC-RESET
}

// comeUp notes that the BSS speaks BSSGP, so it has had all that we were repeating.
func (l *link) comeUp() {
	l.retry.Stop()
	l.TestAll()
}

// A circuit is one NS-VC.
type circuit struct {
	*ns.VC
	link *link
}

func (s *SGSN) receiveGb(packet node.Packet) {
	p, from := &s.nsIn, packet.From
	if err := p.Decode(packet.Data); err != nil {
		s.env.Malformed(err)
		if errors.As(err, new(ie.MissingError)) {
			s.refuseNS(packet, ns.CauseMissingIE, maxQuoted)
		}
		return
	}
	_, known := s.circuits[from]
	switch {
	case p.Type.IsSNS():
		s.handleSNS(packet, p)
		return
	case !known && len(s.circuits) >= maxCircuits:
	case p.Type == ns.Reset:
		s.nameCircuit(from, uint16(p.Uint(ns.NSEI)), uint16(p.Uint(ns.VCI)))
	case p.Type == ns.Alive && !known:
		s.openStatic(from)
	}
	c, known := s.circuits[from]
	if !known {
		s.env.Drop("unknown NS-VC")
		s.refuseNS(packet, ns.CauseWrongState, 1) // which makes a BSS from before our restart begin again
	} else if c.Handle(p) {
		s.handleBSSGP(c.link, p.BVCI, p.SDU)
	}
}

func (s *SGSN) sendNS(to netip.AddrPort, p *ns.PDU) { s.gb.Send(to, p.Append(nil)) }

// refuseNS answers a PDU with NS-STATUS, which quotes some of its bytes.
func (s *SGSN) refuseNS(packet node.Packet, cause uint32, quoted int) {
	if ns.Type(packet.Data[0]) != ns.Status {
		s.sendNS(packet.From, ns.New(ns.Status, ns.Cause.Uint(cause), ns.InError.Of(packet.Data[:min(len(packet.Data), quoted)])))
	}
}

func (s *SGSN) newLink(d dialect, nsei uint16) *link {
	l := &link{Entity: ns.Entity{Env: s.env, NSEI: nsei}, dialect: d, cells: map[uint16]*cell{}}
	l.Dead = func() {
		s.env.Log.Info("lost a BSS", "peer", l.VCs[0].Peer.Addr)
		s.closeLink(l)
	}
	if d != static {
		s.closeLink(s.links[nsei])
		s.links[nsei] = l
	}
	return l
}

// closeLink forgets a link, which may be nil.
func (s *SGSN) closeLink(l *link) {
	if l == nil {
		return
	}
	s.rewire(l, l.Clear)
	l.retry.Stop()
	for _, c := range l.cells {
		c.link = nil
	}
	if s.links[l.NSEI] == l {
		delete(s.links, l.NSEI)
	}
}

// rewire lets change add and remove NS-VCs of a link. An address that another link had is taken from that one.
func (s *SGSN) rewire(l *link, change func()) {
	for _, v := range l.VCs {
		delete(s.circuits, v.Peer.Addr)
	}
	change()
	for _, v := range l.VCs {
		if other, taken := s.circuits[v.Peer.Addr]; taken {
			other.link.Remove(func(w *ns.VC) bool { return w == other.VC })
			if len(other.link.VCs) == 0 {
				s.closeLink(other.link)
			}
		}
		s.circuits[v.Peer.Addr] = circuit{v, l}
	}
}

// nameCircuit makes the NS-VC that an NS-RESET names lead to where that has come from.
func (s *SGSN) nameCircuit(from netip.AddrPort, nsei, vci uint16) {
	l := s.links[nsei]
	if l == nil || l.dialect != classic {
		l = s.newLink(classic, nsei)
	}
	s.rewire(l, func() {
		l.Remove(func(v *ns.VC) bool { return v.VCI == vci || v.Peer.Addr == from })
		if len(l.VCs) < ns.MaxEntityVCs {
			l.Add(&ns.VC{Socket: s.gb, Peer: ns.Plain(from), Named: true, VCI: vci})
		}
	})
}

// openStatic takes an NS-VC that begins with NS-ALIVE. Its BSS may have been up before we were,
// so if it does not name its cells by itself, we ask.
func (s *SGSN) openStatic(from netip.AddrPort) {
	l := s.newLink(static, 0)
	s.rewire(l, func() { l.Connect([]node.Socket{s.gb}, []ns.Endpoint{ns.Plain(from)}) })
	s.env.Set(&l.retry, time.Second, func() {
		reset := bssgp.New(bssgp.Reset, bssgp.BVCI.Uint(bssgp.Signalling), bssgp.Cause.Uint(bssgp.CauseIntervention))
		s.env.Repeat(&l.retry, gbInterval, gbTries, func() { s.sendGb(l, bssgp.Signalling, reset) }, func() {})
	})
	s.env.After(0, l.TestAll) // behind the answer
}

// adopt finds that two static links lead to one BSS, when one carries a PDU of the other's cell. It makes
// them one, and returns that cell. Otherwise it returns nil.
func (s *SGSN) adopt(l *link, bvci uint16, p *bssgp.PDU) *cell {
	if l.dialect != static {
		return nil
	}
	sameHost := func(v *ns.VC) bool { return v.Peer.Addr.Addr() == l.VCs[0].Peer.Addr.Addr() }
	c := s.cellWhere(func(c *cell) bool {
		switch {
		case c.bvci != bvci || c.link == nil || c.link.dialect != static || len(c.link.VCs)+len(l.VCs) > ns.MaxEntityVCs:
			return false
		case p.Has(bssgp.Cell):
			return c.id == gsm.DecodeCell(p.Get(bssgp.Cell))
		}
		return c.link.Find(sameHost) != nil
	})
	if c == nil {
		return nil
	}
	into := c.link
	for number, own := range l.cells {
		if into.cells[number] == nil {
			own.link = into
			into.cells[number] = own
			delete(l.cells, number)
		}
	}
	var peers []ns.Endpoint
	for _, v := range slices.Concat(into.VCs, l.VCs) {
		peers = append(peers, v.Peer)
	}
	s.rewire(into, func() { into.Connect([]node.Socket{s.gb}, peers) })
	into.TestAll()
	return c
}
