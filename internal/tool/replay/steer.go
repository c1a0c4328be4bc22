package replay

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/node"
)

// How a built-in network is made to begin what the recorded one began.

// do calls f as a handler of another node.
func (n *builtIn) do(at driver.Process, f func()) {
	n.driver.After(0, func() { at.Do(func(*node.Env) { f() }) })
}

// gatewayAt returns the GGSN for a recorded node. Behind Gb there is only one.
func (n *builtIn) gatewayAt(recorded netip.Addr) *gateway {
	return n.ggsns[min(n.p.number(recorded), len(n.ggsns)-1)]
}

// sender returns the function that sends a packet down a context, or nil if the network is nil.
func (n *builtIn) sender(b *bearer) func([]byte) {
	if n == nil {
		return nil
	}
	return func(packet []byte) { n.send(n.gatewayAt(b.Far), packet) }
}

func (n *builtIn) send(g *gateway, packet []byte) {
	n.driver.After(0, func() { g.gi.In(slices.Clone(packet)) })
}

func (n *builtIn) deactivate(b *bearer) {
	g := n.gatewayAt(b.Far)
	n.do(g.process, func() { g.DeactivateContext(b.Subscriber.IMSI, b.NSAPI) })
}

func (n *builtIn) modifyAtGGSN(b *bearer, q gsm.QoS) {
	g := n.gatewayAt(b.Far)
	n.do(g.process, func() { g.Modify(b.Subscriber.IMSI, q, func(error) {}) })
}

func (n *builtIn) modifyAtSGSN(h *handset, q gsm.QoS) {
	s := n.sgsns[h.Station.SGSN]
	n.do(s, func() { s.node.Modify(h.IMSI, q, func(error) {}) })
}

func (n *builtIn) detach(h *handset, reattach bool) {
	s := n.sgsns[h.Station.SGSN]
	n.do(s, func() { s.node.Detach(h.IMSI, reattach) })
}

// invitationTime is how long a GGSN waits for a context before it asks again.
const invitationTime = 70 * time.Second

// An invitation is when the GGSN last asked for a context, and how many contexts had had its address by then.
type invitation struct {
	at   node.Time
	uses int
}

// uses returns how many contexts have had an invitation's static address, and whether one has it now.
func (n *builtIn) uses(m *recording.Message) (count int, open bool) {
	for _, c := range m.Subscriber.Contexts {
		if b := n.p.bearers[c]; b.live.Address.V4 == n.invited[m] {
			count++
			open = open || b.live.Open
		}
	}
	return count, open
}

// canInvite reports whether a packet for an invitation's address would make the GGSN ask for a context.
func (n *builtIn) canInvite(m *recording.Message) bool {
	if !n.invited[m].IsValid() {
		return false
	}
	count, open := n.uses(m)
	last, hasAsked := n.invitations[n.invited[m]]
	return !open && (!hasAsked || count > last.uses || n.p.env.Now().Sub(last.at) > invitationTime)
}

func (n *builtIn) invite(m *recording.Message) {
	count, _ := n.uses(m)
	n.invitations[n.invited[m]] = invitation{n.p.env.Now(), count}
	n.send(n.gatewayAt(m.Far().Addr()), probe(gsm.PDPAddress{V4: n.invited[m]}))
}

// awaitStandby gives a terminal's READY timer a moment to run out, and reports whether it has.
func (n *builtIn) awaitStandby(h *handset) bool {
	const step, tries = time.Second, 3
	s := n.sgsns[h.Station.SGSN]
	for range tries {
		standby := false
		n.do(s, func() {
			for t := range s.node.Terminals() {
				standby = standby || t.IMSI == h.IMSI && !t.Ready
			}
		})
		n.p.sleep(calm)
		if standby {
			return true
		}
		n.p.sleep(step)
	}
	return false
}
