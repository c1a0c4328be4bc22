package mac

import (
	"net/netip"

	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/node"
)

// What the PCU's TBFs of both directions have in common.

const (
	// ackEvery is after how many blocks a receiver is asked, or tells, what it has.
	ackEvery = 20
	// never is later than any period.
	never = rlcmac.Period(node.Never)
)

// A flow is a TBF as the schedule sees it.
type flow interface {
	// isFrom reports whether a terminal may use the flow's uplink blocks.
	isFrom(netip.AddrPort) bool
	// hear takes the block of a reservation.
	hear(p *PCU, from netip.AddrPort, b *rlcmac.Block, period rlcmac.Period)
	// miss says that the time for the answer to a poll is over.
	miss(p *PCU, period rlcmac.Period)
}

// A phase is a part of a TBF's life.
type phase uint8

const (
	assigning phase = iota // the terminal has yet to confirm its assignment
	flowing
	finishing // of an uplink: all has come, and the terminal has yet to confirm that it knows
	ended
)

// pause returns how many periods to wait after some polls in a row have had no answer. So ten take about 4 s.
func pause(misses int) rlcmac.Period { return rlcmac.Period(misses * misses / 2) }
