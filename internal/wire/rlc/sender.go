package rlc

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// A Sender is the sending end of one TBF, in acknowledged mode. The TBF takes the frames of one
// TLLI from a queue, and ends when it finds no more.
type Sender struct {
	// Coding holds for the blocks that have yet to be cut.
	Coding rlcmac.Coding
	// NamesItself puts the TLLI into those blocks, for contention resolution.
	NamesItself bool
	// CountdownFrom is BS_CV_MAX, and Slots how many timeslots there are. The downlink has 0 for both.
	CountdownFrom, Slots int
	// Whole, if not nil, gets each frame as its last block is cut.
	Whole func(Frame)

	queue   *Queue
	next    cursor
	closed  bool       // the countdown has begun, so no frame may join
	ended   bool       // the final block has been cut
	oldest  uint8      // V(A)
	pending []outgoing // from the oldest on
}

type outgoing struct {
	rlcmac.Data
	state  state
	sent   rlcmac.Period // for the last time
	frames int           // that end in it
}

type state uint8

const (
	onItsWay state = iota
	lost
	acknowledged
)

// NewSender begins a TBF with the first frame of a queue. Any earlier sender of that queue is void.
func NewSender(q *Queue, coding rlcmac.Coding) *Sender {
	q.taken = 1
	q.sending = q.TLLI()
	return &Sender{Coding: coding, queue: q}
}

// TLLI returns that of the TBF's frames.
func (s *Sender) TLLI() gsm.TLLI { return s.queue.sending }

// Close makes the TBF end with the frames that it has begun.
func (s *Sender) Close() { s.closed = true }

// Done reports whether all blocks have been acknowledged, the final one too.
func (s *Sender) Done() bool { return s.ended && len(s.pending) == 0 }

// maxUnacknowledged is how many frames may be on their way. If the TBF fails, the next sends them
// again, and LLC knows a repeat only among its last 32 frames (TS 44.064 §8.4.2).
const maxUnacknowledged = 24

// Stalled reports whether no new block may be sent before an acknowledgement.
func (s *Sender) Stalled() bool { return len(s.pending) == Window || s.next.frame >= maxUnacknowledged }

// lookahead is how many frames past the cursor can matter: the longest countdown, of the shortest frames.
const lookahead = (rlcmac.NoCountdown*rlcmac.Timeslots + 1) * rlcmac.MaxRoom

// frames returns those that belong to the TBF, as far as can be said now.
func (s *Sender) frames() []Frame {
	all, n := s.queue.frames, s.queue.taken
	for !s.closed && n < min(len(all), s.next.frame+lookahead) && all[n].TLLI == s.TLLI() {
		n++
	}
	return all[:n]
}

func (s *Sender) room() int {
	if s.NamesItself {
		return s.Coding.Room() - rlcmac.TLLISize
	}
	return s.Coding.Room()
}

// Backlog is how many blocks could be sent now without repeating one in vain.
type Backlog int

// The backlogs.
const (
	None Backlog = iota
	One
	Several
)

// Backlog returns the sender's.
func (s *Sender) Backlog() Backlog {
	n := 0
	for i := range s.pending {
		if s.pending[i].state == lost {
			n++
		}
	}
	if !s.ended && !s.Stalled() && n < int(Several) {
		n += s.next.blocks(s.frames(), s.room(), min(int(Several), Window-len(s.pending)))
	}
	return min(Backlog(n), Several)
}

// Next returns the block to send in a period (§9.1.3): one that was lost, or a new one, or else
// the one that has waited longest for its acknowledgement. The sender must not be done.
func (s *Sender) Next(now rlcmac.Period) rlcmac.Data {
	i := slices.IndexFunc(s.pending, func(b outgoing) bool { return b.state == lost })
	switch {
	case i >= 0:
	case !s.ended && !s.Stalled():
		i = len(s.pending)
		s.cut()
	default:
		i = s.longestWaiting()
	}
	b := &s.pending[i]
	b.state = onItsWay
	b.sent = now
	b.Stalled = s.Stalled()
	return b.Data
}

func (s *Sender) longestWaiting() (best int) {
	for i := range s.pending {
		if s.pending[i].state == onItsWay && s.pending[i].sent < s.pending[best].sent {
			best = i
		}
	}
	return best
}

func (s *Sender) cut() {
	frames, first := s.frames(), s.next.frame
	b := outgoing{Data: rlcmac.Data{
		Coding:  s.Coding,
		BSN:     (s.oldest + uint8(len(s.pending))) % rlcmac.BSNs,
		HasTLLI: s.NamesItself,
		TLLI:    s.TLLI(),
		Payload: make([]byte, 0, s.room()),
	}}
	s.next.fill(frames, s.room(), &b.Data)
	b.frames = s.next.frame - first
	b.Final = s.next.frame == len(frames)
	b.Countdown = s.countdown(frames)
	s.pending = append(s.pending, b)

	s.ended = b.Final
	s.closed = s.closed || b.Countdown != rlcmac.NoCountdown
	s.queue.taken = min(s.next.frame+1, len(frames))
	if s.closed {
		s.queue.taken = len(frames)
	}
	if s.Whole != nil {
		for _, f := range frames[first:s.next.frame] {
			s.Whole(f)
		}
	}
}

// countdown returns how many periods the TBF needs after the block that has just been cut (§9.3.1).
func (s *Sender) countdown(frames []Frame) uint8 {
	slots := max(s.Slots, 1)
	left := s.next.blocks(frames, s.room(), s.CountdownFrom*slots+1)
	periods := (left + slots - 1) / slots
	if periods > s.CountdownFrom {
		return rlcmac.NoCountdown
	}
	return uint8(periods)
}

// Acknowledge takes the receiver's word (§9.1.8). A block that it lacks counts as lost if it was sent
// in the period sentBy or before. It reports whether any block was acknowledged for the first time.
func (s *Sender) Acknowledge(ack rlcmac.Ack, sentBy rlcmac.Period) (progress bool) {
	covered := int((ack.Next - s.oldest) % rlcmac.BSNs)
	isAll := ack.Final && s.ended
	if covered > len(s.pending) && !isAll {
		return false
	}
	for i := range s.pending {
		b := &s.pending[i]
		switch {
		case b.state == acknowledged:
		case isAll, i < covered && ack.Bitmap>>(covered-1-i)&1 == 1:
			b.state = acknowledged
			progress = true
		case b.sent <= sentBy:
			b.state = lost
		}
	}
	s.slide()
	return progress
}

// slide moves the window past the acknowledged blocks, and takes their frames from the queue.
func (s *Sender) slide() {
	for len(s.pending) > 0 && s.pending[0].state == acknowledged {
		for range s.pending[0].frames {
			s.queue.pop()
			s.next.frame--
		}
		s.pending = s.pending[1:]
		s.oldest = (s.oldest + 1) % rlcmac.BSNs
	}
}
