package replay

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/trace"
)

// sgsnSide plays the SGSNs of a capture, all from one address.
type sgsnSide struct {
	*player
	gn         peer.GSN
	lastTEID   gtp.TEID
	requests   map[requestKey]*request // by their recorded ends
	bySequence map[uint16]*request
	// The live GGSN's contexts, by the recorded one's tunnels.
	controls, users map[gtp.Tunnel]*peer.Bearer
	contexts        []*peer.Bearer
}

type requestKey struct {
	sgsn, ggsn netip.Addr
	sequence   uint16
}

type request struct {
	*recorded
	key     string
	context *peer.Bearer
}

func newSGSN(p *player) side {
	return &sgsnSide{
		player: p, requests: map[requestKey]*request{}, bySequence: map[uint16]*request{},
		controls: map[gtp.Tunnel]*peer.Bearer{}, users: map[gtp.Tunnel]*peer.Bearer{},
	}
}

func decodeGTP(raw []byte) *gtp.Message {
	m := new(gtp.Message)
	_ = m.Decode(raw) // the trace has warned of it, and what came before the fault is of use
	return m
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
			apn, wasAsked := asked[requestKey{r.Dst.Addr(), r.Src.Addr(), m.Sequence}]
			if wasAsked && (m.Cause() != gtp.UnknownAPN || m.Has(gtp.TagTEIDData)) {
				err = addAPN(c, apn, peer.AddressIn(m).Type)
			}
		}
	}
	return err
}

func (s *sgsnSide) open(from netip.Addr) error {
	s.gn.Hear = s.receive
	s.lastTEID = gtp.TEID(s.env.Rand.Uint32N(1 << 31))
	return s.gn.Open(s.env, from)
}

func (s *sgsnSide) send(r *recorded) bool {
	m := new(gtp.Message)
	switch {
	case m.Decode(r.Raw) != nil:
		return false
	case m.Type == gtp.GPDU:
		return s.sendData(r, m)
	}
	return s.sendRequest(r, m)
}

func (s *sgsnSide) sendData(r *recorded, m *gtp.Message) bool {
	c := s.users[gtp.Tunnel{Addr: r.Dst.Addr(), TEID: m.TEID}]
	m.Payload = s.up(m.Payload)
	if c == nil || m.Payload == nil {
		return false
	}
	m.TEID = c.User.TEID
	s.gn.Send(netip.AddrPortFrom(c.User.Addr, gtp.UserPort), m)
	return true
}

func (s *sgsnSide) sendRequest(r *recorded, m *gtp.Message) bool {
	key := requestKey{r.Src.Addr(), r.Dst.Addr(), m.Sequence}
	c := s.controls[gtp.Tunnel{Addr: r.Dst.Addr(), TEID: m.TEID}]
	switch {
	case s.requests[key].isRepeatedBy(r):
		return false
	case m.Type == gtp.EchoRequest, m.Type == gtp.CreatePDPContextRequest && m.TEID == 0:
		s.lastTEID++
		c = &peer.Bearer{TEID: s.lastTEID, NSAPI: m.NSAPI(), Control: gtp.Tunnel{Addr: s.Against}}
	case c == nil || m.Type != gtp.UpdatePDPContextRequest && m.Type != gtp.DeletePDPContextRequest:
		return false // a TEID from before the capture may be a stranger's at the live node
	}
	own := &request{r, fmt.Sprint("gtp", r.Frame), c}
	s.requests[key] = own
	s.bySequence[s.gn.Number(m)] = own
	m.TEID = c.Control.TEID
	s.rewrite(m, c)
	s.ask(own.key)
	to := netip.AddrPortFrom(c.Control.Addr, gtp.ControlPort)
	if r.Dst.Port() == gtp.UserPort {
		to = netip.AddrPortFrom(s.Against, gtp.UserPort)
	}
	s.gn.Send(to, m)
	return true
}

// isRepeatedBy reports whether a later message is a retransmission of the request, which may be nil.
func (q *request) isRepeatedBy(r *recorded) bool {
	return q != nil && r.Time-q.Time < trace.RepeatTime && slices.Equal(q.Raw, r.Raw)
}

// rewrite puts our own address and tunnel in place of the recorded SGSN's.
func (s *sgsnSide) rewrite(m *gtp.Message, c *peer.Bearer) {
	for i, e := range m.IEs {
		switch e.Tag {
		case gtp.TagGSNAddress:
			m.IEs[i] = gtp.GSN(s.gn.Addr)
		case gtp.TagTEIDData, gtp.TagTEIDControl:
			m.IEs[i] = e.Tag.Tunnel(c.TEID)
		case gtp.TagRecovery: // several SGSNs would look like one that keeps restarting
			m.IEs[i] = e.Tag.Uint(0)
		case gtp.TagEndUserAddress:
			if asked := peer.AddressIn(m); asked.Type != 0 { // a static address is the recorded network's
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
		a.add("PDP type", peer.AddressIn(m).Type.String())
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
		if !c.Open {
			return
		}
		s.learn(peer.AddressIn(m), c.Address)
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

func (s *sgsnSide) receive(_ netip.AddrPort, m *gtp.Message) {
	if m.Type == gtp.GPDU {
		s.down(m.Payload)
		return
	}
	own := s.bySequence[m.Sequence]
	if own == nil || !m.Type.IsAnswer() {
		return
	}
	own.context.Follow(m)
	if m.Type == gtp.CreatePDPContextResponse && m.Cause().Accepted() {
		s.contexts = append(s.contexts, own.context)
	}
	s.hear(meaningOfGTP(own.key, m))
}

func (s *sgsnSide) tidy() {
	for _, c := range s.contexts {
		if c.Open {
			s.gn.Request(c.Control.Addr, c.Delete())
		}
	}
}
