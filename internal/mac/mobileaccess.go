package mac

import (
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

const (
	// lifetime is how long a terminal begins TBF after TBF in vain before it drops its frames.
	lifetime = 20 * time.Second
	// pollWait is how long a downlink may be silent before a terminal that has data stops waiting for its poll.
	pollWait = time.Second
	// answerable is how many of its last Channel Requests a terminal takes an answer to.
	answerable = 3
)

// access is a terminal's search for an uplink TBF.
type access struct {
	// requests are those that it has sent on the RACH, while it waits on the common channels.
	requests []rr.Reference
	// slots is where it waits for a Packet Uplink Assignment, once it has asked for one.
	slots rlcmac.Slots
	// timer runs throughout, and also during a wait that the network has ordered.
	timer node.Timer
	// idle makes it look again when its downlink may have fallen silent.
	idle node.Timer
}

func (a *access) stop() {
	a.requests = a.requests[:0]
	a.slots = 0
	a.timer.Stop()
	a.idle.Stop()
}

func (m *Mobile) wantsUplink() bool {
	return m.tuned && m.queue.Len() > 0 && m.up == nil && !m.access.timer.Running()
}

// seekUplink takes the next step towards an uplink TBF, if one is needed. Every event ends with it.
func (m *Mobile) seekUplink() {
	if !m.wantsUplink() || len(m.answers) > 0 {
		return
	}
	if left := m.pollExpected(); left > 0 { // the answer to it will ask (§8.1.2.5)
		m.env.Set(&m.access.idle, left, m.seekUplink)
		return
	}
	m.releaseDownlink()
	m.waitFrames(m.env.Rand.IntN(rr.Spread), m.requestChannel)
}

// pollExpected returns how much longer it is worth waiting for a poll.
func (m *Mobile) pollExpected() time.Duration {
	d := m.down
	if d == nil || d.over || !m.terminal.AnswersTo(d.tlli) {
		return 0
	}
	return d.heardAt.Add(pollWait).Sub(m.env.Now())
}

func (m *Mobile) waitFrames(frames int, then func()) {
	m.env.Set(&m.access.timer, time.Duration(frames)*rlcmac.FrameTime, then)
}

// requestChannel is the packet access procedure of TS 44.018 §3.5.2.1.2.
func (m *Mobile) requestChannel() {
	const lastInBlock = 3
	intoPeriod := m.env.Now().Sub(m.heardAt) % rlcmac.PeriodTime
	frame := m.now().Frame() + min(rlcmac.FrameNumber(intoPeriod/rlcmac.FrameTime), lastInBlock)
	request := rr.OnePhase(m.env.Rand.IntN(rr.RandomValues))
	m.access.requests = append(m.access.requests, rr.Reference{Request: request, Frame: rr.Shorten(frame)})
	m.emit(um.Block{Channel: um.RACH, Frame: frame, Data: []byte{byte(request)}})

	if len(m.access.requests) <= rr.MaxRepeats {
		m.waitFrames(rr.Gap+m.env.Rand.IntN(rr.Spread), m.requestChannel)
	} else {
		m.waitFrames(rr.Spread+2*rr.Gap, func() { m.fail("no answer on the RACH") }) // T3146
	}
}

func (a *access) hasSent(r rr.Reference) bool {
	return slices.Contains(a.requests[max(0, len(a.requests)-answerable):], r)
}

func (m *Mobile) handleReject(reject *rr.Reject) {
	for _, refusal := range reject.Refused {
		if m.access.hasSent(refusal.Reference) {
			m.holdOff(time.Duration(refusal.Wait) * time.Second)
		}
	}
}

func (m *Mobile) handleAccessReject(reject *rlcmac.AccessReject) (gsm.TLLI, bool) {
	tlli, isOurs := m.addressee(reject.To)
	if isOurs && m.access.slots != 0 {
		m.holdOff(m.options.AssignmentWait())
	}
	return tlli, isOurs
}

// holdOff is T3142 or T3172.
func (m *Mobile) holdOff(wait time.Duration) {
	m.access.stop()
	m.env.Set(&m.access.timer, wait, func() { m.fail("rejected") })
}

// handleImmediateUplink is TS 44.018 §3.5.2.1.3.
func (m *Mobile) handleImmediateUplink(a *rr.Assignment) {
	if !m.access.hasSent(a.Reference) {
		return
	}
	m.access.stop()
	if !a.HasTFI {
		m.requestResources(a)
		return
	}
	m.beginUplink()
	m.up.tfi = a.TFI
	m.up.contending = true
	m.up.codesTLLI = a.CodesTLLI
	m.up.slots = rlcmac.Span(a.Slot, 1)
	m.up.usf[a.Slot] = a.USF
	m.up.command(a.Coding)
	m.confirmImmediate(a, m.queue.TLLI())
}

// confirmImmediate answers the poll of an Immediate Assignment, if it has one.
func (m *Mobile) confirmImmediate(a *rr.Assignment, tlli gsm.TLLI) {
	if !a.Poll || !a.HasStart {
		return
	}
	if start, ok := a.Start.After(m.latest.period); ok {
		m.answerAt(start, a.Slot, func() rlcmac.Message { return &rlcmac.ControlAck{TLLI: tlli} })
	}
}

// requestResources is the second phase of an access, in the one block that the network has given (§7.1.3).
func (m *Mobile) requestResources(a *rr.Assignment) {
	start, ok := a.Start.After(m.latest.period)
	if !ok {
		m.fail("starting time has passed")
		return
	}
	from := rlcmac.Address{ByTLLI: true, TLLI: m.queue.TLLI()}
	m.answerAt(start, a.Slot, func() rlcmac.Message {
		m.awaitAssignment(rlcmac.Span(a.Slot, 1))
		return &rlcmac.ResourceRequest{From: from}
	})
}

// awaitAssignment starts T3168.
func (m *Mobile) awaitAssignment(slots rlcmac.Slots) {
	m.access.slots = slots
	m.env.Set(&m.access.timer, m.options.AssignmentWait(), func() { m.fail("no assignment") })
}

// fail is an abnormal release with a new access (§8.7.2). The next TBF begins with the first frame
// that was not wholly acknowledged.
func (m *Mobile) fail(reason string) {
	m.env.Count("uplink TBF", reason)
	m.access.stop()
	m.releaseUplink()
	if m.queue.Len() > 0 && m.env.Now().Sub(m.progress) >= lifetime {
		frames, _ := m.queue.Discard(m.queue.TLLI())
		m.env.Add("drop", "the cell is out of reach", frames)
		m.progress = m.env.Now()
	}
	m.seekUplink()
}
