package vs

import (
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/node"
)

const (
	// maxQuestions is how many IsOnline of one group-cast are unanswered at a time.
	maxQuestions = 128
	// gatherTime is how long a group-cast waits for them. Later answers get a unicast.
	gatherTime = 200 * time.Millisecond
)

// A groupcast finds out where its terminals are, and then sends once in each of those cells.
type groupcast struct {
	*space
	message []byte
	told    func(gsm.IMSI)

	unasked []*terminal
	open    int
	cells   []area
	inCell  map[area][]*terminal
	timer   node.Timer
}

// Groupcast implements [scheme.Network].
func (s *space) Groupcast(to []gsm.IMSI, message []byte, told func(gsm.IMSI)) {
	g := &groupcast{space: s, message: slices.Clone(s.framed(message)), told: told, inCell: map[area][]*terminal{}}
	for _, imsi := range to {
		m := s.terminals[imsi]
		switch {
		case m != nil && m.sgsn.IsValid():
			g.unasked = append(g.unasked, m)
		default:
			g.unicast(m)
		}
	}
	s.env.Set(&g.timer, gatherTime, g.send)
	g.ask()
}

func (g *groupcast) ask() {
	for ; len(g.unasked) > 0 && g.open < maxQuestions; g.unasked = g.unasked[1:] {
		m := g.unasked[0]
		if !m.sgsn.IsValid() { // it has left meanwhile
			continue
		}
		g.open++
		g.isOnline(m, func(online bool, where area) {
			g.open--
			switch {
			case !online:
			case !where.sgsn.IsValid() || !g.timer.Running(): // it must be paged, or its answer is late
				g.unicast(m)
			default:
				if g.inCell[where] == nil {
					g.cells = append(g.cells, where)
				}
				g.inCell[where] = append(g.inCell[where], m)
			}
			g.ask()
		})
	}
	if g.open == 0 && g.timer.Running() {
		g.timer.Stop()
		g.send()
	}
}

func (g *groupcast) send() {
	for _, cell := range g.cells {
		g.broadcast(cell, g.port(), g.message, func(sent bool) {
			for _, m := range g.inCell[cell] {
				if sent {
					g.tell(m)
				} else {
					g.unicast(m)
				}
			}
		})
	}
}

func (g *groupcast) unicast(m *terminal) {
	if m.reachable() {
		g.carrierOf(m, g.port()).Send(g.message)
		g.tell(m)
	}
}

func (g *groupcast) tell(m *terminal) {
	if g.told != nil && g.db == g.databaseLink && m.reachable() {
		g.told(m.imsi)
	}
}
