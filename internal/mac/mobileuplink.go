package mac

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/node"
)

// mobileUplink is a terminal's end of an uplink TBF.
type mobileUplink struct {
	sender *rlc.Sender
	tfi    uint8
	slots  rlcmac.Slots
	usf    [rlcmac.Timeslots]uint8

	// contending says that another terminal may have taken the same assignment (§7.1.2.3).
	contending bool
	codesTLLI  bool
	unanswered int // N3104: the blocks sent meanwhile
	timer      node.Timer
}

// command sets how the next blocks are cut.
func (u *mobileUplink) command(coding rlcmac.Coding) {
	u.sender.Slots = u.slots.Count()
	u.sender.NamesItself = u.contending
	u.sender.Coding = coding
	if u.contending && !u.codesTLLI {
		u.sender.Coding = rlcmac.CS1
	}
}

func (m *Mobile) beginUplink() {
	m.up = &mobileUplink{sender: rlc.NewSender(&m.queue, rlcmac.CS1)}
	m.up.sender.CountdownFrom = int(m.options.Countdown)
	m.up.sender.Whole = m.terminal.Show
	m.watchUplink()
}

func (m *Mobile) watchUplink() {
	m.env.Set(&m.up.timer, silence, func() { m.fail("timed out") })
}

func (m *Mobile) releaseUplink() {
	if m.up != nil {
		m.up.timer.Stop()
		m.up = nil
	}
}

// handleUplinkAssignment begins a TBF, or moves the one that there is.
func (m *Mobile) handleUplinkAssignment(a *rlcmac.UplinkAssignment) (gsm.TLLI, bool) {
	tlli, isOurs := m.addressee(a.To)
	if !isOurs || m.up == nil && (m.queue.Len() == 0 || !a.HasTFI) {
		return tlli, isOurs
	}
	if m.up == nil {
		m.access.stop()
		m.beginUplink()
	}
	if a.HasTFI {
		m.up.tfi = a.TFI
	}
	m.up.slots = a.Slots
	m.up.usf = a.USF
	m.up.command(a.Coding)

	// The network learns a new TLLI from our acknowledgement, and goes on with the same downlink.
	tlli = m.up.sender.TLLI()
	if m.down != nil && m.terminal.AnswersTo(m.down.tlli) && tlli == m.terminal.TLLI() {
		m.down.tlli = tlli
	}
	return tlli, true
}

// handleUSF sends a block in the next period, if the flag is the terminal's (§8.1.1.1).
func (m *Mobile) handleUSF(usf, slot uint8) {
	u, period := m.up, m.latest.period+1
	if u == nil || !u.slots.Has(slot) || u.usf[slot] != usf || u.sender.Done() {
		return
	}
	if slices.ContainsFunc(m.answers, func(a *answer) bool { return a.period == period && a.slot == slot }) {
		return
	}
	if u.sender.Backlog() != rlc.None {
		m.watchUplink()
	}
	b := rlcmac.Block{Uplink: true, Data: u.sender.Next(period)}
	b.Data.TFI = u.tfi
	m.transmit(period, slot, &b)

	if u.contending {
		u.unanswered++
	}
	if u.contending && u.unanswered >= 3*(int(m.options.Countdown)+3) { // N3104_MAX
		m.fail("contention not resolved")
	}
}

// handleUplinkAck is §9.1.8, and the end of the TBF (§9.3.2.4).
func (m *Mobile) handleUplinkAck(ack *rlcmac.UplinkAck) (gsm.TLLI, bool) {
	u := m.up
	if u == nil || ack.TFI != u.tfi || u.contending && !ack.HasTLLI {
		return 0, false
	}
	tlli := u.sender.TLLI()
	if u.contending && ack.TLLI != tlli {
		m.fail("contention lost")
		return 0, false
	}
	u.contending = false
	u.command(ack.Coding)

	// The network cannot have seen the blocks of the last round trip.
	sentBy := m.latest.period - rlcmac.Period(max(m.options.Countdown, 1))
	if u.sender.Acknowledge(ack.Ack, sentBy) {
		m.progress = m.env.Now()
		m.watchUplink()
	}
	switch {
	case ack.Final && u.sender.Done():
		m.env.Count("uplink TBF", "completed")
		m.releaseUplink()
	case ack.Final:
		m.fail("ended early by the network")
	}
	return tlli, true
}
