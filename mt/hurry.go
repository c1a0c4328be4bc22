package mt

import (
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// TS 24.008 lets a terminal repeat a lost request only after 15 s (T3310, T3330) or 30 s (T3380), which is
// longer than a read waits. But a terminal may be switched off in any state (§4.7.3.1.5, §4.7.4.1), and
// attaches anew when it is switched on. So that is what ours does when a read waits for a stalled procedure.

// hurry is the state of that watch.
type hurry struct {
	lastSignal  node.Time // when the terminal last sent a GMM or SM message
	powerCycles int       // since the terminal last had all that its user wants
	stall       node.Timer
}

const (
	// leastStall leaves time for a core network that is far away, which a terminal cannot tell from its radio.
	leastStall = 2500 * time.Millisecond
	// maxDoublings bounds the wait before a power cycle. Long before that, the standard's timers come first.
	maxDoublings = 8
)

// watchStall switches the terminal off and on if the network has been silent for too long. The wait
// doubles every second time, since the network may only be slow.
func (t *Terminal) watchStall() {
	if t.settled() {
		t.powerCycles = 0
	}
	if !t.holdsUpRead() {
		t.stall.Stop()
		return
	}
	wait := max(t.cache.pace.firstWait(t.env.Now())*3/2, leastStall)
	if t.state == Updating { // which has more steps behind the SGSN, and more to lose
		wait *= 2
	}
	wait <<= min(t.powerCycles/2, maxDoublings)
	t.env.Set(&t.stall, max(0, t.lastSignal.Add(wait).Sub(t.env.Now())), func() {
		if t.holdsUpRead() {
			t.powerCycle()
		}
	})
}

// holdsUpRead reports whether a read waits for a procedure that can be given up at no cost to anything else.
func (t *Terminal) holdsUpRead() bool {
	isReading := slices.ContainsFunc(t.links, func(l *cacheLink) bool { return l.reads > 0 })
	if !isReading || !t.wanted || !t.camped {
		return false
	}
	anyActive := slices.ContainsFunc(t.sessions, (*session).isActive)
	switch t.state {
	case Attaching:
		return true
	case Updating: // a new attach brings new addresses, which would break the connections of programs on the device
		return t.device == nil && !slices.ContainsFunc(t.sessions, (*session).isInvited)
	case Ready:
		return !anyActive && slices.ContainsFunc(t.sessions, (*session).isActivating)
	}
	return false
}

func (t *Terminal) powerCycle() {
	t.powerCycles++
	t.env.Count("attach", "begun again")
	t.send(t.detachRequest(nas.GPRSDetach | nas.PowerOff))
	t.becomeIdle()
	t.reconcile()
}
