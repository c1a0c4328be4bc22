package mac

import (
	"time"

	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/node"
)

// quarantine is how long the numbers of a TBF that has failed stay unused (T3169, T3195). By then its terminal has given up too.
const quarantine = silence + 500*time.Millisecond

// The terminals are of multislot class 10. The times that they need to switch between timeslots lie below the block.
const (
	// MaxDownSlots is how many timeslots one terminal can receive.
	MaxDownSlots = 4
	maxUpSlots   = 2
	maxSlots     = 5
)

// numbers are the TFIs and USFs of a cell. A TFI is one TBF's on all timeslots.
type numbers struct {
	upTFIs, downTFIs pool
	usfs             [rlcmac.Timeslots]pool
	isShortOfTFIs    bool // on the downlink
}

// A pool gives out small numbers in turn, so that each rests for as long as it can.
type pool struct {
	freeAt [rlcmac.TFIs]node.Time
	next   uint8
}

// find returns a free number below size.
func (p *pool) find(size uint8, now node.Time) (uint8, bool) {
	for i := range size {
		if n := (p.next + i) % size; p.freeAt[n] <= now {
			return n, true
		}
	}
	return 0, false
}

func (p *pool) take(n uint8) {
	p.freeAt[n] = node.Never
	p.next = n + 1
}

// load counts the TBFs that send on a timeslot of the uplink. One without a free USF counts as fuller than any.
func (p *PCU) load(slot uint8) (n int) {
	if _, hasUSF := p.usfs[slot].find(rlcmac.NoUSF, p.env.Now()); !hasUSF {
		n = 2 * rlcmac.TFIs
	}
	for _, u := range p.uplinks {
		if u.slots.Has(slot) {
			n++
		}
	}
	for _, d := range p.downlinks {
		if d.station.control == slot {
			n++
		}
	}
	return n
}

func (p *PCU) quietestSlot() (best uint8) {
	least := -1
	for slot := range p.Carrier.Timeslots().All() {
		if n := p.load(slot); least < 0 || n < least {
			best = slot
			least = n
		}
	}
	return best
}

// around returns up to count timeslots in a row, with one given among them.
func (p *PCU) around(slot uint8, count int) rlcmac.Slots {
	n := uint8(min(count, p.Carrier.Slots))
	return rlcmac.Span(min(slot, rlcmac.Timeslots-n), n)
}
