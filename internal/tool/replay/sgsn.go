package replay

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/node"
)

// sgsnSide plays the SGSNs of a capture, all from one address.
type sgsnSide struct {
	*player
	self          netip.Addr
	control, user node.Socket
	sequence      uint16
	lastTEID      gtp.TEID
	requests      map[requestKey]*request // by their recorded ends
	bySequence    map[uint16]*request
	// The live GGSN's tunnels, by the recorded one's TEIDs.
	controls, users map[gtp.Tunnel]*bearer
	contexts        []*bearer
}

type requestKey struct {
	sgsn, ggsn netip.Addr
	sequence   uint16
}

type request struct {
	*recorded
	key     string
	context *bearer
}

// A bearer is a PDP context at the live GGSN.
type bearer struct {
	teid          gtp.TEID // ours
	nsapi         gsm.NSAPI
	open          bool
	control, user gtp.Tunnel
	address       gsm.PDPAddress
}

func newSGSN(p *player) side {
	return &sgsnSide{
		player: p, requests: map[requestKey]*request{}, bySequence: map[uint16]*request{},
		controls: map[gtp.Tunnel]*bearer{}, users: map[gtp.Tunnel]*bearer{},
	}
}

func decodeGTP(raw []byte) *gtp.Message {
	m := new(gtp.Message)
	_ = m.Decode(raw) // the trace has warned of it, and what came before the fault is of use
	return m
}

func addressIn(m *gtp.Message) gsm.PDPAddress {
	a, _ := gsm.DecodePDPAddress(m.Get(gtp.TagEndUserAddress))
	return a
}

func (s *sgsnSide) describe(c *config.Network) (err error) {
	asked := map[requestKey]gsm.APN{}
	for i := 0; i < len(s.messages) && err == nil; i++ {
		r := &s.messages[i]
		switch r.Type {
		case gtp.CreatePDPContextRequest:
			m := decodeGTP(r.Raw)
			asked[requestKey{r.Src.Addr(), r.Dst.Addr(), m.Sequence}] = m.APN()
		case gtp.CreatePDPContextResponse:
			m := decodeGTP(r.Raw)
			if apn, ok := asked[requestKey{r.Dst.Addr(), r.Src.Addr(), m.Sequence}]; ok && (m.Cause() != gtp.UnknownAPN || m.Has(gtp.TagTEIDData)) {
				err = addAPN(c, apn, addressIn(m).Type)
			}
		}
	}
	return err
}

func (s *sgsnSide) open(from netip.Addr) (err error) {
	s.self = from
	s.sequence = uint16(s.env.Rand.Uint32())
	s.lastTEID = gtp.TEID(s.env.Rand.Uint32N(1 << 31))
	s.control, err = s.env.Bind(netip.AddrPortFrom(from, gtp.ControlPort), node.Each(func(p node.Packet) { s.receive(s.control, p) }))
	if err == nil {
		s.user, err = s.env.Bind(netip.AddrPortFrom(from, gtp.UserPort), node.Each(func(p node.Packet) { s.receive(s.user, p) }))
	}
	return err
}

func (s *sgsnSide) send(r *recorded) bool {
	m := new(gtp.Message)
	if m.Decode(r.Raw) != nil {
		return false
	}
	if m.Type == gtp.GPDU {
		c := s.users[gtp.Tunnel{Addr: r.Dst.Addr(), TEID: m.TEID}]
		m.Payload = s.up(m.Payload)
		if c == nil || m.Payload == nil {
			return false
		}
		m.TEID = c.user.TEID
		s.user.Send(netip.AddrPortFrom(c.user.Addr, gtp.UserPort), m.Append(nil))
		return true
	}
	key := requestKey{r.Src.Addr(), r.Dst.Addr(), m.Sequence}
	c := s.controls[gtp.Tunnel{Addr: r.Dst.Addr(), TEID: m.TEID}]
	earlier := s.requests[key]
	switch {
	case earlier != nil && r.Time-earlier.Time < trace.RepeatTime && slices.Equal(earlier.Raw, r.Raw): // a retransmission
		return false
	case m.Type == gtp.EchoRequest, m.Type == gtp.CreatePDPContextRequest && m.TEID == 0:
		s.lastTEID++
		c = &bearer{teid: s.lastTEID, nsapi: m.NSAPI(), control: gtp.Tunnel{Addr: s.Against}}
	case c == nil || m.Type != gtp.UpdatePDPContextRequest && m.Type != gtp.DeletePDPContextRequest:
		return false // a TEID from before the capture may be a stranger's at the live node
	}
	s.sequence++
	own := &request{r, fmt.Sprint("gtp", r.Frame), c}
	s.requests[key] = own
	s.bySequence[s.sequence] = own
	m.Sequence = s.sequence
	m.TEID = c.control.TEID
	s.rewrite(m, c)
	s.ask(own.key)
	if r.Dst.Port() == gtp.UserPort {
		s.user.Send(netip.AddrPortFrom(s.Against, gtp.UserPort), m.Append(nil))
	} else {
		s.control.Send(netip.AddrPortFrom(c.control.Addr, gtp.ControlPort), m.Append(nil))
	}
	return true
}

// rewrite puts our own address and tunnel in place of the recorded SGSN's.
func (s *sgsnSide) rewrite(m *gtp.Message, c *bearer) {
	for i, e := range m.IEs {
		switch e.Tag {
		case gtp.TagGSNAddress:
			m.IEs[i] = gtp.GSN(s.self)
		case gtp.TagTEIDData, gtp.TagTEIDControl:
			m.IEs[i] = e.Tag.Tunnel(c.teid)
		case gtp.TagRecovery: // several SGSNs would look like one that keeps restarting
			m.IEs[i] = e.Tag.Uint(0)
		case gtp.TagEndUserAddress:
			if asked := addressIn(m); asked.Type != 0 { // a static address is the recorded network's
				m.IEs[i] = gtp.EndUserAddress(gsm.PDPAddress{Type: asked.Type})
			}
		}
	}
}

func meaningOfGTP(key string, m *gtp.Message) answer {
	a := answer{key: key}
	a.add("type", m.Type.String())
	if m.Has(gtp.TagCause) {
		a.add("Cause", m.Cause().String())
	}
	if m.Type == gtp.CreatePDPContextResponse && m.Has(gtp.TagEndUserAddress) {
		a.add("PDP type", addressIn(m).Type.String())
	}
	return a
}

func (s *sgsnSide) expect(r *recorded) answer {
	m := decodeGTP(r.Raw)
	if m.Type == gtp.GPDU {
		return s.pings.expect(m.Payload)
	}
	own := s.requests[requestKey{r.Dst.Addr(), r.Src.Addr(), m.Sequence}]
	if own == nil || !m.Type.IsAnswer() {
		return answer{}
	}
	a, c := meaningOfGTP(own.key, m), own.context
	a.matched = func() {
		if !c.open {
			return
		}
		s.learn(addressIn(m), c.address)
		for _, named := range []netip.Addr{r.Src.Addr(), m.GSN(0), m.GSN(1)} {
			if m.Has(gtp.TagTEIDControl) {
				s.controls[gtp.Tunnel{Addr: named, TEID: m.Tunnel(gtp.TagTEIDControl)}] = c
			}
			if m.Has(gtp.TagTEIDData) {
				s.users[gtp.Tunnel{Addr: named, TEID: m.Tunnel(gtp.TagTEIDData)}] = c
			}
		}
	}
	return a
}

func (s *sgsnSide) receive(socket node.Socket, p node.Packet) {
	m := decodeGTP(p.Data)
	own := s.bySequence[m.Sequence]
	switch {
	case m.Type == gtp.GPDU:
		s.down(m.Payload)
	case m.Type == gtp.EchoRequest:
		socket.Send(p.From, m.Response(0, gtp.TagRecovery.Uint(0)).Append(nil))
	case own != nil && m.Type.IsAnswer():
		if m.Cause().Accepted() {
			s.follow(own.context, m)
		}
		s.hear(meaningOfGTP(own.key, m))
	}
}

// follow takes from an accepting answer what the live GGSN has handed out.
func (s *sgsnSide) follow(c *bearer, m *gtp.Message) {
	if m.Type == gtp.CreatePDPContextResponse {
		c.address, s.contexts = addressIn(m), append(s.contexts, c)
	}
	c.open = m.Type != gtp.DeletePDPContextResponse
	c.control = gtp.Tunnel{Addr: cmp.Or(m.GSN(0), c.control.Addr), TEID: cmp.Or(m.Tunnel(gtp.TagTEIDControl), c.control.TEID)}
	c.user = gtp.Tunnel{Addr: cmp.Or(m.GSN(1), c.user.Addr), TEID: cmp.Or(m.Tunnel(gtp.TagTEIDData), c.user.TEID)}
}

func (s *sgsnSide) tidy() {
	for _, c := range s.contexts {
		if c.open {
			m := gtp.NewDelete(c.control.TEID, c.nsapi)
			s.sequence++
			m.Sequence = s.sequence
			s.control.Send(netip.AddrPortFrom(c.control.Addr, gtp.ControlPort), m.Append(nil))
		}
	}
}
