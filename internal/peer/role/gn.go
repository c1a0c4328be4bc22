package role

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/message"
)

// maxContexts is how many contexts a peer follows. It forgets the oldest.
const maxContexts = 4096

// gn is the side of an SGSN or a GGSN.
type gn struct {
	*Peer
	peer.GSN
	pinger
	recovery uint32
	lastTEID gtp.TEID
	// lastAddress is the one that a GGSN has given last.
	lastAddress netip.Addr

	contexts []*context // oldest first
	labelled map[string]*context
	// open has the context of each request that awaits its answer, by sequence number.
	open map[uint16]*context
}

// A context is a bearer whose far end may be an SGSN too.
type context struct {
	peer.Bearer
	data gtp.TEID // our end of the user plane; Bearer.TEID is that of the control plane
	imsi gsm.IMSI
}

func newGn(p *Peer) *gn {
	return &gn{Peer: p, lastAddress: p.Gateway, labelled: map[string]*context{}, open: map[uint16]*context{}}
}

func (g *gn) start() error {
	g.lastTEID = gtp.TEID(g.env.Rand.Uint32() >> 1)
	g.Overhear = g.hear
	return g.Open(g.env, g.Config.Addr)
}

func (g *gn) ready() bool { return true }
func (g *gn) idle() bool  { return len(g.open) == 0 }

func (g *gn) newContext(label string) *context {
	g.lastTEID += 2
	c := &context{data: g.lastTEID - 1, imsi: g.IMSI}
	c.TEID = g.lastTEID
	c.NSAPI = gsm.FirstNSAPI
	g.labelled[label] = c
	g.contexts = append(g.contexts[max(0, len(g.contexts)-maxContexts+1):], c)
	return c
}

func (g *gn) context(label string) *context {
	if c := g.labelled[label]; c != nil {
		return c
	}
	return g.newContext(label)
}

// owner returns the context that has a TEID at our end, or nil.
func (g *gn) owner(teid gtp.TEID) *context {
	for _, c := range slices.Backward(g.contexts) {
		if c.TEID == teid || c.data == teid {
			return c
		}
	}
	return nil
}

func (g *gn) send(o *Order, m *message.Message) (func(), error) {
	out := m.GTP()
	out.Payload = append(slices.Clone(out.Payload), o.Tail...)
	data := o.Raw
	if data == nil {
		data = out.Append(nil)
	}
	port := uint16(m.Uint(message.Port))
	to := g.destination(o, out.Type, port)
	if o.Raw == nil {
		g.followSent(o.Context, out, to.Addr())
	}
	again := func() { g.SendBytes(port, to, data) }
	again()
	return again, nil
}

func (g *gn) destination(o *Order, t gtp.Type, port uint16) netip.AddrPort {
	if request := g.last[message.KindOfGTP(t-1)]; t.IsAnswer() && request != nil && !o.To.IsValid() {
		return request.From
	}
	usual := g.GGSN
	if g.Role == GGSN || t == gtp.SGSNContextRequest || t == gtp.IdentificationRequest {
		usual = g.SGSN
	}
	var known netip.Addr
	switch c := g.labelled[o.Context]; {
	case c == nil, t == gtp.CreatePDPContextRequest, t == gtp.EchoRequest, usual == g.SGSN && g.Role == SGSN:
	case port == gtp.UserPort:
		known = c.User.Addr
	default:
		known = c.Control.Addr
	}
	if port == gtp.UserPort && known.IsValid() && o.To == g.labelled[o.Context].Control.Addr { // the node's name stands for both its planes
		return netip.AddrPortFrom(known, port)
	}
	return netip.AddrPortFrom(cmp.Or(o.To, known, usual), port)
}

// followSent keeps what the script has chosen in place of the draft's values.
func (g *gn) followSent(label string, m *gtp.Message, to netip.Addr) {
	if m.Has(gtp.TagRecovery) && m.Type != gtp.EchoResponse {
		g.recovery = m.Uint(gtp.TagRecovery)
	}
	if m.Type < gtp.CreatePDPContextRequest || m.Type > gtp.DeletePDPContextResponse {
		return
	}
	c := g.context(label)
	if m.Type.IsAnswer() {
		c = cmp.Or(g.contextOf(g.last[message.KindOfGTP(m.Type-1)]), c)
	} else {
		g.open[m.Sequence] = c
	}
	c.TEID = cmp.Or(m.Tunnel(gtp.TagTEIDControl), c.TEID)
	c.data = cmp.Or(m.Tunnel(gtp.TagTEIDData), c.data)
	switch m.Type {
	case gtp.CreatePDPContextRequest:
		c.imsi = m.IMSI()
		c.NSAPI = m.NSAPI()
		c.Control.Addr = to
	case gtp.CreatePDPContextResponse:
		c.Address = peer.AddressIn(m)
	}
}

// contextOf returns the context that a request is about, or nil. request may be nil.
func (g *gn) contextOf(request *Heard) *context {
	switch {
	case request == nil:
		return nil
	case gtp.Type(request.Code) == gtp.CreatePDPContextRequest:
		return g.labelled[""]
	}
	return g.owner(gtp.TEID(request.Uint(message.TEID)))
}

func (g *gn) hear(from netip.AddrPort, port uint16, m *gtp.Message, fault error) {
	if fault == nil {
		g.followHeard(m)
	}
	named := message.OfGTP(m)
	named.List = append(named.List, message.Port.Uint(uint32(port)))
	if !g.note(Heard{Message: named, From: from, Fault: fault, Upkeep: m.Type == gtp.EchoRequest}) {
		return
	}
	c := g.owner(m.TEID)
	switch {
	case m.Type == gtp.GPDU && g.Role == GGSN && c != nil && reply(m.Payload) != nil:
		g.SendData(c.User, reply(m.Payload))
	case m.Type.Answer() != 0 && (m.Type != gtp.SGSNContextResponse || m.Cause().Accepted()):
		g.tell(message.KindOfGTP(m.Type.Answer()))
	}
}

func (g *gn) followHeard(m *gtp.Message) {
	c := g.owner(m.TEID)
	switch m.Type {
	case gtp.CreatePDPContextResponse, gtp.UpdatePDPContextResponse, gtp.DeletePDPContextResponse:
		if asker := g.open[m.Sequence]; asker != nil {
			asker.Follow(m)
			delete(g.open, m.Sequence)
		}
	case gtp.CreatePDPContextRequest:
		c = g.newContext("")
		c.imsi = m.IMSI()
		c.NSAPI = m.NSAPI()
		c.Learn(m)
	case gtp.UpdatePDPContextRequest:
		if c != nil {
			c.Learn(m)
		}
	case gtp.DeletePDPContextRequest:
		if c != nil {
			c.Open = false
		}
	}
}

func (g *gn) leave() {
	clear(g.open)
	clear(g.labelled)
	if g.Role == GGSN { // it keeps its contexts, to accept their deletion
		return
	}
	for _, c := range g.contexts {
		if c.Open {
			g.open[g.Request(c.Control.Addr, c.Delete())] = c
		}
	}
	g.contexts = nil
}
