package mac

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
)

const (
	// maxPollMisses is N3105.
	maxPollMisses = 10
	// maxFailures is how many TBFs in a row may break before their frames are dropped.
	maxFailures = 3
	// pollGap is the most periods between two polls of a TBF that gets blocks. The terminal may be waiting to ask for an uplink.
	pollGap = 15
	// share is after how many periods a TBF ends with its present frame, if other terminals wait for a TFI.
	share = 100
)

// A downlink is the PCU's end of a downlink TBF.
type downlink struct {
	phase   phase
	sender  *rlc.Sender
	tfi     uint8
	slots   rlcmac.Slots
	station *station
	to      []netip.AddrPort

	turn      uint64
	begunAt   rlcmac.Period
	readyAt   rlcmac.Period // for its next block
	heardAt   rlcmac.Period
	pollAt    rlcmac.Period // when the answer to its last poll was due
	isPolling bool          // that answer has neither come nor been missed
	sincePoll int           // blocks
	misses    int
	// needsSummons says that the terminal was not on the packet channel for its last assignment.
	needsSummons bool
}

// serveWaiting begins the downlink TBFs that can begin.
func (p *PCU) serveWaiting() {
	p.isShortOfTFIs = false
	p.waiting = slices.DeleteFunc(p.waiting, func(s *station) bool {
		if s.queue.Len() == 0 {
			return true
		}
		if s.up != nil && s.up.phase == finishing && s.up.misses == 0 { // it is about to leave the packet channel
			return false
		}
		tfi, ok := p.downTFIs.find(rlcmac.TFIs, p.env.Now())
		if ok {
			p.beginDownlink(s, tfi)
		} else {
			p.isShortOfTFIs = true
		}
		return ok
	})
}

func (p *PCU) beginDownlink(s *station, tfi uint8) {
	if s.up == nil && !p.Carrier.Timeslots().Has(s.control) { // the cell has lost that timeslot
		s.control = p.quietestSlot()
		s.listensUntil = 0
	}
	count := MaxDownSlots
	if s.up != nil {
		count = min(count, maxSlots-s.up.slots.Count())
	}
	d := &downlink{
		sender: rlc.NewSender(&s.queue, p.Carrier.Coding), tfi: tfi, slots: p.around(s.control, count),
		station: s, to: []netip.AddrPort{s.addr}, begunAt: p.now(),
	}
	d.sender.Whole = func(f rlc.Frame) { p.cell.Show(f, s.addr) }
	p.downTFIs.take(tfi)
	p.downlinks = append(p.downlinks, d)
	s.down = d
	isOnChannel := s.up != nil && s.up.phase != finishing || p.env.Now() < s.listensUntil
	if !isOnChannel {
		d.summon(p)
	}
}

// endDownlink frees the TFI after some rest. The frames that were not acknowledged stay in the queue.
func (p *PCU) endDownlink(d *downlink, outcome string, rest time.Duration) {
	p.env.Count("downlink TBF", outcome)
	d.phase = ended
	p.downTFIs.freeAt[d.tfi] = p.env.Now().Add(rest)
	p.downlinks = slices.DeleteFunc(p.downlinks, func(other *downlink) bool { return other == d })
	d.station.down = nil
	p.review(d.station)
}

// summon brings the terminal from the common channels to one timeslot (TS 44.018 §3.5.3.1.2).
// The assignment that follows there gives it the others, and shows that it has come.
func (d *downlink) summon(p *PCU) {
	d.readyAt = never
	d.needsSummons = false
	m := &rr.Assignment{
		Downlink: true, Slot: d.station.control, ARFCN: p.Carrier.ARFCN,
		Reference: rr.NoReference, TLLI: d.sender.TLLI(), HasTFI: true, TFI: d.tfi,
	}
	p.pages = append(p.pages, notice{m, PagingPeriod(p.now(), d.station.group), func() []netip.AddrPort {
		if d.phase != assigning {
			return nil
		}
		d.readyAt = p.now() + reaction
		return d.to
	}})
}

// fillControl puts the assignment into a block, if it is due.
func (d *downlink) fillControl(p *PCU, b *rlcmac.Block) bool {
	if d.phase != assigning || d.isPolling || p.now() < d.readyAt {
		return false
	}
	if d.needsSummons {
		d.summon(p)
		return false
	}
	to := rlcmac.Address{ByTLLI: true, TLLI: d.sender.TLLI()}
	b.Control = &rlcmac.DownlinkAssignment{To: to, IsNew: true, Slots: d.slots, HasTFI: true, TFI: d.tfi}
	d.poll(p, b)
	return true
}

func (d *downlink) poll(p *PCU, b *rlcmac.Block) {
	d.pollAt = p.poll(b, d.station.control, d)
	d.isPolling = true
	d.sincePoll = 0
}

// hasData reports whether the TBF can use a block. Its last block waits for the timeslot on which it can bear a poll.
func (d *downlink) hasData(p *PCU, slot uint8) bool {
	if d.phase != flowing || !d.slots.Has(slot) || p.now() < d.readyAt {
		return false
	}
	switch d.sender.Backlog() {
	case rlc.Several:
		return true
	case rlc.One:
		return slot == d.station.control
	default: // only a repeat can ask what has come
		return slot == d.station.control && !d.isPolling
	}
}

func (d *downlink) fillData(p *PCU, b *rlcmac.Block, slot uint8) {
	if p.isShortOfTFIs && p.now()-d.begunAt > share {
		d.sender.Close()
	}
	d.sender.Coding = p.Carrier.Coding
	b.Data = d.sender.Next(p.now())
	b.Data.TFI = d.tfi
	d.sincePoll++
	isOverdue := d.sincePoll >= ackEvery || p.now() >= d.pollAt+pollGap || d.misses > 0 && !d.isPolling
	if slot == d.station.control && (isOverdue || d.sender.Backlog() == rlc.None) {
		d.poll(p, b)
	}
}

func (d *downlink) isFrom(addr netip.AddrPort) bool { return addr == d.station.addr }

func (d *downlink) hear(p *PCU, _ netip.AddrPort, b *rlcmac.Block, period rlcmac.Period) {
	if d.phase == ended || period < d.heardAt {
		return
	}
	d.heardAt = period
	switch m := b.Control.(type) {
	case *rlcmac.ControlAck:
		if d.phase == assigning {
			d.phase = flowing
			d.answered(d.pollAt)
		}
	case *rlcmac.DownlinkAck:
		if d.phase == flowing && m.TFI == d.tfi {
			d.answered(period)
			d.hearAck(p, m, period)
		}
	}
}

func (d *downlink) answered(period rlcmac.Period) {
	d.misses = 0
	d.readyAt = 0
	if period == d.pollAt {
		d.isPolling = false
	}
}

func (d *downlink) hearAck(p *PCU, ack *rlcmac.DownlinkAck, period rlcmac.Period) {
	s := d.station
	if d.sender.Acknowledge(ack.Ack, period-rlcmac.PollDelay) {
		s.failures = 0
	}
	if ack.WantsUplink {
		p.assignUplink(d)
	}
	if d.sender.Done() { // §9.3.2.6. The rest is T3193.
		s.listensUntil = p.env.Now().Add(p.options.Linger() - LingerMargin)
		p.endDownlink(d, "completed", p.options.Linger()+LingerMargin)
	}
}

func (d *downlink) miss(p *PCU, period rlcmac.Period) {
	if d.phase == ended || !d.isPolling || period != d.pollAt {
		return
	}
	d.isPolling = false
	d.misses++
	d.readyAt = p.now() + pause(d.misses)
	switch {
	case d.misses >= maxPollMisses:
		d.fail(p)
	case d.phase == assigning:
		d.needsSummons = true
	}
}

// fail ends a TBF whose terminal does not answer. One that has broken on the way is tried again.
func (d *downlink) fail(p *PCU) {
	s, tlli := d.station, d.sender.TLLI()
	s.failures++
	if d.phase == assigning || s.failures >= maxFailures {
		s.failures = 0
		frames, _ := s.queue.Discard(tlli)
		p.env.Add("drop", "the terminal is out of reach", frames)
		p.cell.Unreachable(tlli)
	}
	p.endDownlink(d, "timed out", quarantine)
}
