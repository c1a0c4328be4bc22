package mac

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

const (
	// reaction is how many periods after an assignment a terminal is ready on its channel (TS 45.010 §6.11).
	reaction = 3
	// grace is how many periods an answer may be late before its poll is repeated.
	grace = 1
	// memory is for how many periods a late answer is still taken.
	memory = 128
)

// schedule is who has which block.
type schedule struct {
	clock node.Timer // runs while there is anything to do
	tick  func()
	// reserved has the owners of the uplink's blocks, by period modulo memory.
	reserved [memory][rlcmac.Timeslots]reservation
	polls    []reservation  // in the order of their periods
	arrived  []arrival      // until their periods have ended
	onAir    []transmission // likewise
	turn     uint64         // counts the blocks given out, so that TBFs take turns
}

type reservation struct {
	period rlcmac.Period
	owner  flow // nil once the block has come
}

type arrival struct {
	reservation
	slot uint8
	from netip.AddrPort
	raw  []byte
}

type transmission struct {
	um.Block
	to []netip.AddrPort
}

// everyone is the addressee of a broadcast.
var everyone = []netip.AddrPort{{}}

func (s *schedule) reservation(period rlcmac.Period, slot uint8) *reservation {
	return &s.reserved[uint64(period)%memory][slot]
}

// wake makes sure that the next period is run.
func (p *PCU) wake() {
	if !p.clock.Running() {
		p.env.Set(&p.clock, (p.now()+1).Start()-time.Duration(p.env.Now()), p.tick)
	}
}

// runPeriod ends one period and begins the next.
func (p *PCU) runPeriod() {
	for i := range p.onAir {
		p.cell.Transmit(&p.onAir[i].Block, p.onAir[i].to)
	}
	p.onAir = p.onAir[:0]
	p.hearArrivals()
	p.missPolls()
	p.serveWaiting()

	p.sendCommon()
	used := p.Carrier.Timeslots()
	for _, u := range p.uplinks {
		used |= u.slots
	}
	for _, d := range p.downlinks {
		used |= d.slots
	}
	for slot := range used.All() {
		p.fill(slot)
	}
	if len(p.onAir)+len(p.uplinks)+len(p.downlinks)+len(p.waiting)+len(p.pages) > 0 {
		p.wake()
	}
}

// hold keeps an uplink block until its period has ended. Of two in one place, the first is heard.
func (p *PCU) hold(from netip.AddrPort, block *um.Block) {
	period := block.Frame.Near(p.now())
	r := p.reservation(period, block.Slot)
	if r.period != period || r.owner == nil || !r.owner.isFrom(from) {
		p.env.Drop("block out of turn")
		return
	}
	p.arrived = append(p.arrived, arrival{*r, block.Slot, from, slices.Clone(block.Data)})
	r.owner = nil
	p.wake()
}

func (p *PCU) hearArrivals() {
	slices.SortFunc(p.arrived, func(a, b arrival) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(a.slot, b.slot))
	})
	n := 0
	for ; n < len(p.arrived) && p.arrived[n].period < p.now(); n++ {
		a := &p.arrived[n]
		var b rlcmac.Block
		if err := b.Decode(a.raw, true); err != nil {
			p.env.Malformed(err)
			continue
		}
		a.owner.hear(p, a.from, &b, a.period)
	}
	p.arrived = slices.Delete(p.arrived, 0, n)
}

// missPolls tells each flow that a poll's time is over. The flow knows whether it has had the answer.
func (p *PCU) missPolls() {
	for len(p.polls) > 0 && p.polls[0].period+grace < p.now() {
		poll := p.polls[0]
		p.polls = p.polls[1:]
		poll.owner.miss(p, poll.period)
	}
}

// poll asks for an answer to a block, and returns the period in which it is due.
func (p *PCU) poll(b *rlcmac.Block, slot uint8, owner flow) rlcmac.Period {
	r := reservation{p.now() + rlcmac.PollDelay, owner}
	b.Poll = true
	*p.reservation(r.period, slot) = r
	p.polls = append(p.polls, r)
	return r.period
}

// fill chooses the downlink block of a timeslot, and with its USF the next uplink block.
func (p *PCU) fill(slot uint8) {
	b := rlcmac.Block{USF: rlcmac.NoUSF}
	to := p.fillControl(&b, slot)
	if to == nil {
		to = p.fillData(&b, slot)
	}
	granted := p.grant(slot)
	switch {
	case to == nil && granted == nil:
		return
	case to == nil:
		b.Control = rlcmac.Dummy
		to = granted.terminals
	case granted != nil && to[0].IsValid():
		to = union(to, granted.terminals)
	}
	if granted != nil {
		b.USF = granted.usf[slot]
	}
	channel := um.PDTCH
	if b.Control != nil {
		channel = um.PACCH
	}
	p.launch(channel, slot, to, b.Append)
}

func union(a, b []netip.AddrPort) []netip.AddrPort {
	a = slices.Clip(a)
	for _, addr := range b {
		if !slices.Contains(a, addr) {
			a = append(a, addr)
		}
	}
	return a
}

// launch begins a block in this period. It reuses the buffer of an earlier one.
func (p *PCU) launch(channel um.Channel, slot uint8, to []netip.AddrPort, encode func([]byte) []byte) {
	n := len(p.onAir)
	p.onAir = slices.Grow(p.onAir, 1)[:n+1]
	data := encode(p.onAir[n].Data[:0])
	p.onAir[n] = transmission{um.Block{Channel: channel, ARFCN: p.Carrier.ARFCN, Slot: slot, Frame: p.now().Frame(), Data: data}, to}
}

// fillControl returns the addressees, if a TBF has a control message for the timeslot.
func (p *PCU) fillControl(b *rlcmac.Block, slot uint8) []netip.AddrPort {
	for _, u := range p.uplinks {
		if u.control == slot && u.fillControl(p, b) {
			return u.terminals
		}
	}
	for _, d := range p.downlinks {
		if d.station.control == slot && d.fillControl(p, b) {
			return d.to
		}
	}
	return nil
}

// fillData gives the block to the TBF that has waited longest. The broadcasts count as one TBF.
func (p *PCU) fillData(b *rlcmac.Block, slot uint8) []netip.AddrPort {
	var best *downlink
	for _, d := range p.downlinks {
		if (best == nil || d.turn < best.turn) && d.hasData(p, slot) {
			best = d
		}
	}
	p.turn++
	switch {
	case p.broadcast.hasData() && (best == nil || p.broadcast.turn < best.turn):
		p.broadcast.turn = p.turn
		p.fillBroadcast(b)
		return everyone
	case best != nil:
		best.turn = p.turn
		best.fillData(p, b, slot)
		return best.to
	}
	return nil
}

// grant gives the next uplink block of a timeslot to the TBF that has waited longest, unless a poll has it.
func (p *PCU) grant(slot uint8) (best *uplink) {
	next := p.now() + 1
	r := p.reservation(next, slot)
	if r.period == next {
		return nil
	}
	for _, u := range p.uplinks {
		if (best == nil || u.turn < best.turn) && u.wantsGrant(next, slot) {
			best = u
		}
	}
	if best == nil {
		return nil
	}
	p.turn++
	best.turn = p.turn
	best.countGrant(p, next)
	*r = reservation{next, best}
	return best
}
