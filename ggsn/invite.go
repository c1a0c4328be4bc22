package ggsn

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
)

const (
	// maxWaiting is how many packets wait for a context or a tunnel that is being made.
	maxWaiting = 16
	// invitationTime is how long they wait for a terminal, which is longer than its SGSN keeps asking it.
	invitationTime = time.Minute
	// invitationPause spares the SGSNs a request for each packet to a terminal that is away.
	invitationPause = 10 * time.Second
)

// A staticAddress can be reached while it has no context (TS 23.060 §9.2.2.2).
type staticAddress struct {
	apn     *apn
	imsi    gsm.IMSI
	addr    netip.Addr
	teid    gtp.TEID // of the invitation under way, or 0
	waiting [][]byte
	timer   node.Timer
}

// invite holds a packet, and has the terminal asked to activate the context for it.
func (g *GGSN) invite(s *staticAddress, packet []byte) {
	if !s.timer.Running() {
		s.teid = g.newTEID()
		g.env.Set(&s.timer, invitationTime, func() { g.abandonInvitation(s) })
		g.notify(s, g.config.SGSNs)
	}
	if s.teid == 0 || len(s.waiting) == maxWaiting {
		g.env.Drop("no context has the address")
		return
	}
	s.waiting = append(s.waiting, slices.Clone(packet))
}

// notify asks each SGSN until one knows the terminal. The standard asks the HLR where it is, which GSUP cannot do.
func (g *GGSN) notify(s *staticAddress, sgsns []netip.Addr) {
	if len(sgsns) == 0 {
		g.abandonInvitation(s)
		return
	}
	teid := s.teid
	g.gn.Request(sgsns[0], gtp.New(gtp.PDUNotificationRequest, 0,
		gtp.IMSI(s.imsi),
		gtp.TagTEIDControl.Tunnel(teid),
		gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4, V4: s.addr}),
		gtp.TagAPN.Of(s.apn.name.Append(nil)),
		g.gn.Self(),
	), func(in *gtp.Incoming) {
		if s.teid == teid && !in.Accepted() {
			g.notify(s, sgsns[1:])
		}
	})
}

func (g *GGSN) handleInvitationRefused(in *gtp.Incoming) {
	g.gn.Reply(in.Origin, in.Tunnel(gtp.TagTEIDControl), gtp.RequestAccepted.IE())
	address, _ := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
	if a := g.findAPN(in.APN()); a != nil {
		if s := a.byAddr[address.V4]; s != nil && s.teid != 0 && s.teid == in.TEID {
			g.abandonInvitation(s)
		}
	}
}

func (g *GGSN) abandonInvitation(s *staticAddress) {
	g.env.Count("network activation", "failed")
	s.teid = 0
	s.waiting = nil
	g.env.Set(&s.timer, invitationPause, func() {})
}

func (g *GGSN) finishInvitation(s *staticAddress, c *context) {
	for _, packet := range s.waiting {
		g.gn.SendData(c.user, packet)
	}
	s.teid = 0
	s.waiting = nil
	s.timer.Stop()
}
