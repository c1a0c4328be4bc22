package trace

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/gtp"
)

// delete ends the context of a Delete PDP Context Request, and with a teardown those that share its address.
func (s *Sessions) delete(m *Message, g *gtp.Message, p Part) {
	cause := deletion(p.Uplink, g)
	s.end(p.Session, m, cause)
	if g.Uint(gtp.TagTeardown)&1 == 0 {
		return
	}
	for _, c := range s.of(m) {
		if c.APN == p.Session.APN && (c.owns(p.Session.Address.V4) || c.owns(p.Session.Address.V6)) {
			s.end(c, m, cause)
		}
	}
}

const deletedBy = "deleted by the "

func deletion(uplink bool, g *gtp.Message) string {
	text := deletedBy + "GGSN"
	if uplink {
		text = deletedBy + "SGSN"
	}
	if g.Has(gtp.TagCause) {
		text += ": " + g.Cause().String()
	}
	return text
}

// undelete follows the refusal of a Delete PDP Context Request. The context may be nil.
func (s *Sessions) undelete(c *Session) {
	if c != nil && strings.HasPrefix(c.Cause, deletedBy) {
		s.reopen(c)
	}
}

// place notes the two nodes of a context, or with zero addresses that it has none.
func (s *Sessions) place(c *Session, nodes [2]netip.Addr) {
	for _, node := range c.nodes {
		delete(s.atNode[node], c)
		if len(s.atNode[node]) == 0 {
			delete(s.atNode, node)
		}
	}
	c.nodes = nodes
	if !nodes[0].IsValid() || !s.open[c] {
		return
	}
	if s.atNode == nil {
		s.atNode = map[netip.Addr]map[*Session]bool{}
	}
	for _, node := range nodes {
		if s.atNode[node] == nil {
			s.atNode[node] = map[*Session]bool{}
		}
		s.atNode[node][c] = true
	}
}

// noteRecovery ends the contexts of a node that has restarted. On the user plane the counter is always 0.
func (s *Sessions) noteRecovery(m *Message, g *gtp.Message) {
	counter := string(g.Get(gtp.TagRecovery))
	if counter == "" || m.Src.Port() == gtp.UserPort {
		return
	}
	node := m.Src.Addr()
	before := s.restarts.get(node)
	s.restarts.put(node, counter)
	if before == "" || before == counter {
		return
	}
	for _, c := range slices.SortedFunc(maps.Keys(s.atNode[node]), byAppearance) {
		s.end(c, m, node.String()+" has restarted")
		s.place(c, [2]netip.Addr{})
	}
}
