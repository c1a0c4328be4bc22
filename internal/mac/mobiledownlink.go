package mac

import (
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/node"
)

// mobileDownlink is a terminal's end of a downlink TBF.
type mobileDownlink struct {
	receiver rlc.Receiver
	tlli     gsm.TLLI
	tfi      uint8
	slots    rlcmac.Slots
	heardAt  node.Time
	// over says that the final acknowledgement has been sent. The terminal still listens, for T3192.
	over  bool
	timer node.Timer
}

func (m *Mobile) beginDownlink(tlli gsm.TLLI) {
	m.releaseDownlink()
	m.down = &mobileDownlink{tlli: tlli, heardAt: m.env.Now()}
	m.watchDownlink(silence)
}

func (m *Mobile) watchDownlink(wait time.Duration) {
	m.env.Set(&m.down.timer, wait, func() {
		if !m.down.over {
			m.env.Count("downlink TBF", "timed out")
		}
		m.releaseDownlink()
		m.seekUplink()
	})
}

func (m *Mobile) releaseDownlink() {
	if m.down != nil {
		m.down.timer.Stop()
		m.down = nil
	}
}

// handleImmediateDownlink is TS 44.018 §3.5.3.1.2. Only an idle terminal listens for it.
func (m *Mobile) handleImmediateDownlink(a *rr.Assignment) {
	isIdle := m.up == nil && m.down == nil && len(m.access.requests) == 0 && m.access.slots == 0
	if !isIdle || !a.HasTFI || !m.terminal.AnswersTo(a.TLLI) {
		return
	}
	m.access.stop()
	m.beginDownlink(a.TLLI)
	m.down.tfi = a.TFI
	m.down.slots = rlcmac.Span(a.Slot, 1)
	m.confirmImmediate(a, a.TLLI)
}

// handleDownlinkAssignment begins a TBF, or moves the one that there is (§8.1.2.4, §9.3.2.6).
func (m *Mobile) handleDownlinkAssignment(a *rlcmac.DownlinkAssignment) (gsm.TLLI, bool) {
	tlli, isOurs := m.addressee(a.To)
	if !isOurs || m.down == nil && !a.HasTFI {
		return tlli, isOurs
	}
	tfi := a.TFI
	if !a.HasTFI {
		tfi = m.down.tfi
	}
	if m.down == nil || m.down.over || a.IsNew {
		m.beginDownlink(tlli)
	}
	m.down.tfi = tfi
	m.down.slots = a.Slots
	return tlli, true
}

func (m *Mobile) handleData(b *rlcmac.Block, slot uint8) {
	d := m.down
	if d == nil || b.Data.TFI != d.tfi || !d.slots.Has(slot) {
		return
	}
	d.heardAt = m.env.Now()
	if !d.over {
		m.watchDownlink(silence)
	}
	if b.Poll { // first, since a frame may bring data for the uplink
		m.answerAt(m.polled(b), slot, func() rlcmac.Message { return m.acknowledge(d) })
	}
	d.receiver.Add(&b.Data, func(frame []byte) { m.terminal.Deliver(d.tlli, frame) })
}

// acknowledge returns the answer to a poll, which also asks for an uplink TBF if one is needed.
func (m *Mobile) acknowledge(d *mobileDownlink) rlcmac.Message {
	ack := &rlcmac.DownlinkAck{TFI: d.tfi, Ack: d.receiver.Ack()}
	if d != m.down {
		return ack
	}
	ack.WantsUplink = m.wantsUplink() && m.terminal.AnswersTo(d.tlli)
	if ack.WantsUplink {
		m.awaitAssignment(d.slots)
	}
	if !ack.Final {
		return ack
	}
	if !d.over {
		m.env.Count("downlink TBF", "completed")
	}
	d.over = true
	wait := m.options.Linger()
	if m.access.slots != 0 { // the assignment may be addressed to this TBF
		wait = max(wait, m.options.AssignmentWait())
	}
	m.watchDownlink(wait)
	return ack
}
