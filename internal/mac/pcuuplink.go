package mac

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
)

const (
	// ackGap is the least number of periods between two acknowledgements of an uplink.
	ackGap = 4
	// maxUnusedGrants is N3101. From slowGrants on they come with pauses, so that all take about 4 s.
	maxUnusedGrants, slowGrants = 18, 8
	// maxControlMisses is N3103, and also bounds the repeats of an assignment.
	maxControlMisses = 6
	// maxContenders is how many terminals can take one assignment.
	maxContenders = 8
)

// An uplink is the PCU's end of an uplink TBF.
type uplink struct {
	phase    phase
	receiver rlc.Receiver
	tfi      uint8
	slots    rlcmac.Slots
	usf      [rlcmac.Timeslots]uint8
	control  uint8

	// terminals has all who may have taken the assignment.
	terminals []netip.AddrPort
	station   *station // nil until one of them has won
	tlli      gsm.TLLI

	turn    uint64
	readyAt rlcmac.Period // for its next grant or poll
	heardAt rlcmac.Period
	pollAt  rlcmac.Period // when the answer to the open poll is due, or 0
	misses  int           // in a row: N3101 while the TBF flows, and N3103 before and after

	sawFinal, ackDue bool
	sinceAck         int
	ackedAt          rlcmac.Period
}

// newUplink takes a TFI and up to count timeslots. It returns nil if there is no TFI, or no USF on the first.
func (p *PCU) newUplink(control uint8, count int, terminal netip.AddrPort) *uplink {
	now := p.env.Now()
	tfi, hasTFI := p.upTFIs.find(rlcmac.TFIs, now)
	_, hasUSF := p.usfs[control].find(rlcmac.NoUSF, now)
	if !hasTFI || !hasUSF {
		return nil
	}
	u := &uplink{tfi: tfi, control: control, terminals: []netip.AddrPort{terminal}}
	p.upTFIs.take(tfi)
	for slot := range p.around(control, count).All() {
		if usf, ok := p.usfs[slot].find(rlcmac.NoUSF, now); ok {
			p.usfs[slot].take(usf)
			u.usf[slot] = usf
			u.slots |= rlcmac.Span(slot, 1)
		}
	}
	p.uplinks = append(p.uplinks, u)
	return u
}

// endUplink frees the TBF's numbers after some rest.
func (p *PCU) endUplink(u *uplink, outcome string, rest time.Duration) {
	p.env.Count("uplink TBF", outcome)
	u.phase = ended
	freeAt := p.env.Now().Add(rest)
	p.upTFIs.freeAt[u.tfi] = freeAt
	for slot := range u.slots.All() {
		p.usfs[slot].freeAt[u.usf[slot]] = freeAt
	}
	p.uplinks = slices.DeleteFunc(p.uplinks, func(other *uplink) bool { return other == u })
	if s := u.station; s != nil {
		s.up = nil
		p.review(s)
	}
}

// immediateAssignment is the answer to a request on the RACH. Nothing confirms it but the first block.
func (u *uplink) immediateAssignment(p *PCU, ref rr.Reference) notice {
	u.phase = flowing
	u.readyAt = never
	m := &rr.Assignment{
		Slot: u.control, ARFCN: p.Carrier.ARFCN, Reference: ref,
		HasTFI: true, TFI: u.tfi, USF: u.usf[u.control], Coding: p.Carrier.Coding, CodesTLLI: true,
	}
	return notice{m, p.now(), func() []netip.AddrPort {
		u.readyAt = p.now() + reaction
		return u.terminals
	}}
}

// contend adds a terminal whose request was the same.
func (u *uplink) contend(terminal netip.AddrPort) {
	if u.station == nil && len(u.terminals) < maxContenders {
		u.terminals = union(u.terminals, []netip.AddrPort{terminal})
	}
}

// assignUplink answers a request that has come with the acknowledgement of a downlink (§8.1.2.5).
// If the cell is full, the terminal asks again after T3168.
func (p *PCU) assignUplink(d *downlink) {
	s := d.station
	if s.up != nil && s.up.phase == assigning {
		return
	}
	if s.up != nil {
		p.endUplink(s.up, "given up by the terminal", 0)
	}
	u := p.newUplink(s.control, min(maxUpSlots, maxSlots-d.slots.Count()), s.addr)
	if u == nil {
		p.env.Count("uplink TBF", "rejected")
		return
	}
	u.station = s
	u.tlli = d.sender.TLLI()
	s.up = u
}

func (u *uplink) wantsGrant(period rlcmac.Period, slot uint8) bool {
	return u.phase == flowing && u.slots.Has(slot) && period >= u.readyAt
}

// countGrant takes a grant for unused until its block comes, and ends the TBF after too many.
func (u *uplink) countGrant(p *PCU, period rlcmac.Period) {
	u.misses++
	if late := u.misses - slowGrants; late > 0 {
		u.readyAt = period + pause(late)
	}
	if u.misses > maxUnusedGrants {
		p.endUplink(u, "timed out", quarantine)
	}
}

// fillControl puts the TBF's next control message into a block, if it has one.
func (u *uplink) fillControl(p *PCU, b *rlcmac.Block) bool {
	mayPoll := u.pollAt == 0 && p.now() >= u.readyAt
	switch {
	case u.phase == assigning && mayPoll:
		b.Control = &rlcmac.UplinkAssignment{
			To: rlcmac.Address{ByTLLI: true, TLLI: u.tlli}, Coding: p.Carrier.Coding, CodesTLLI: true,
			HasTFI: true, TFI: u.tfi, Slots: u.slots, USF: u.usf,
		}
	case u.phase == flowing && u.ackDue, u.phase == finishing && mayPoll:
		b.Control = &rlcmac.UplinkAck{TFI: u.tfi, Coding: p.Carrier.Coding, Ack: u.receiver.Ack(), HasTLLI: true, TLLI: u.tlli}
		u.ackDue = false
		u.sinceAck = 0
		u.ackedAt = p.now()
	default:
		return false
	}
	if u.phase != flowing {
		u.pollAt = p.poll(b, u.control, u)
	}
	return true
}

func (u *uplink) isFrom(addr netip.AddrPort) bool {
	if u.station != nil {
		return addr == u.station.addr
	}
	return slices.Contains(u.terminals, addr)
}

func (u *uplink) hear(p *PCU, from netip.AddrPort, b *rlcmac.Block, period rlcmac.Period) {
	if u.phase == ended || period < u.heardAt || !u.isFrom(from) {
		return
	}
	u.heardAt = period
	confirmation, isConfirmation := b.Control.(*rlcmac.ControlAck)
	switch {
	case b.Control == nil && u.phase == flowing && b.Data.TFI == u.tfi:
		u.hearData(p, from, &b.Data)
	case isConfirmation && u.phase == assigning:
		u.confirm(p, confirmation.TLLI)
	case isConfirmation && u.phase == finishing:
		p.endUplink(u, "completed", 0)
	}
}

// confirm takes the acknowledgement of an assignment. A terminal that has changed its TLLI says so there.
func (u *uplink) confirm(p *PCU, tlli gsm.TLLI) {
	s, old := u.station, u.tlli
	u.begin(p, s.addr, tlli)
	if u.phase == flowing && tlli != old {
		s.oldTLLI = old
		s.newTLLI = tlli
		s.queue.Rename(old, tlli)
	}
}

// begin lets the data flow, once the terminal has named itself.
func (u *uplink) begin(p *PCU, terminal netip.AddrPort, tlli gsm.TLLI) {
	u.tlli = tlli
	u.enter(flowing)
	if !p.cell.Admit(terminal, tlli) {
		p.endUplink(u, "TLLI belongs to another terminal", quarantine)
	}
}

func (u *uplink) enter(next phase) {
	u.phase = next
	u.readyAt = 0
	u.pollAt = 0
	u.misses = 0
}

// resolve gives the TBF to the first terminal that is heard on it (§7.1.2.3).
// That terminal has come from the common channels, so it has left any TBF that it had.
func (u *uplink) resolve(p *PCU, winner netip.AddrPort, tlli gsm.TLLI) {
	u.begin(p, winner, tlli)
	if u.phase == ended {
		return
	}
	s := p.station(winner)
	if s.up != nil {
		p.endUplink(s.up, "given up by the terminal", 0)
	}
	u.station = s
	s.up = u
	s.expiry.Stop()
	if s.down != nil {
		p.endDownlink(s.down, "given up by the terminal", 0)
	}
	s.control = u.control
	s.listensUntil = 0
}

func (u *uplink) hearData(p *PCU, from netip.AddrPort, data *rlcmac.Data) {
	if u.station == nil && data.HasTLLI {
		u.resolve(p, from, data.TLLI)
	}
	if u.station == nil {
		return
	}
	u.misses = 0
	u.readyAt = 0
	u.sinceAck++
	u.receiver.Add(data, func(frame []byte) { p.cell.Deliver(u.tlli, frame) })
	if u.receiver.Done() {
		u.enter(finishing)
		return
	}
	isFirstFinal := data.Final && !u.sawFinal
	u.sawFinal = u.sawFinal || data.Final
	isWaiting := data.HasTLLI || data.Stalled || u.sawFinal
	if isFirstFinal || u.sinceAck >= ackEvery || isWaiting && p.now() >= u.ackedAt+ackGap {
		u.ackDue = true
	}
}

func (u *uplink) miss(p *PCU, period rlcmac.Period) {
	if u.phase == ended || u.pollAt != period {
		return
	}
	u.pollAt = 0
	u.misses++
	u.readyAt = p.now() + pause(u.misses)
	if u.misses >= maxControlMisses {
		p.endUplink(u, "not confirmed", quarantine)
	}
}
