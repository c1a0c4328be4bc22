package sgsn

import (
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/node"
)

// A terminal discards a frame whose number it has had lately (TS 44.064 §8.4.2). So where we do not
// know what it has had, we reset its link before we send to it (§8.5.3.1).

const (
	resetInterval = 5 * time.Second // T200 of SAPI 1
	resetTries    = 4               // N200, and the first
	// echoTime is how long the copy of a request is known for one after that request has been served.
	echoTime = 3 * time.Second
)

// linkState is how far the two ends of a logical link agree.
type linkState struct {
	// outOfStep is set for a new record, unless the terminal's link is plainly new too.
	outOfStep bool
	// doubted is set when another SGSN may have reset the terminal's end.
	doubted bool
	// resetting runs until the terminal shows that it has had our reset, and then wasReset is set.
	resetting    node.Timer
	wasReset     bool
	undeciphered int
}

// resetLink resets a terminal's link if the two ends may not agree. What follows does not wait for the
// answer, since frames keep their order. If the command is lost, all is said again.
func (s *SGSN) resetLink(ms *mobile) {
	if !ms.outOfStep && !ms.doubted {
		return
	}
	ms.outOfStep = false
	ms.doubted = false
	s.env.Repeat(&ms.resetting, resetInterval, resetTries, func() {
		var offset uint32
		for offset == 0 && ms.link.Cipher != nil {
			offset = s.env.Rand.Uint32()
		}
		ms.link.Reset(offset)
		s.discardQueued(ms)
		s.sendFrame(ms, ms.link.ResetCommand())
		s.askAgain(ms)
	}, func() { s.env.Count("llc reset", "unanswered") })
}

// noteReset looks for the sign that a terminal has had our reset: its answer, or a first frame.
func (ms *mobile) noteReset(u *uplink, r llc.Receipt) {
	if r.Confirmed { // what came before it was numbered the old way
		ms.link.ExpectRestart()
	}
	if ms.resetting.Running() && (r.Confirmed || u.isSignalling() && u.NU == 0) {
		ms.resetting.Stop()
		ms.wasReset = true
	}
}

// asStranger returns a record by which to tell a terminal one last thing, whatever the state of its link.
func (ms *mobile) asStranger() *mobile {
	return &mobile{phase: gone, tlli: ms.tlli, cell: ms.cell, link: llc.Link{SGSN: true}, linkState: linkState{outOfStep: true}}
}

// An opening is the frame with which a terminal has asked to attach or to move in. It ends in its checksum.
type opening struct {
	tlli gsm.TLLI
	end  [3]byte
}

func (u *uplink) opening() opening { return opening{u.tlli, [3]byte(u.raw[len(u.raw)-3:])} }

// A settledArrival is an opening that has been served. The TLLI is no longer in use, so no link knows a copy of it.
type settledArrival struct {
	opening
	ptmsi gsm.PTMSI
	at    node.Time
}

func (s *SGSN) settledSlot(tlli gsm.TLLI) *settledArrival {
	return &s.settled[uint32(tlli)%uint32(len(s.settled))]
}

func (s *SGSN) repeatsArrival(u *uplink) bool {
	if !u.isRequest() {
		return false
	}
	earlier := s.settledSlot(u.tlli)
	return earlier.opening == u.opening() && s.env.Now().Sub(earlier.at) < echoTime && s.byPTMSI[earlier.ptmsi] != nil
}
