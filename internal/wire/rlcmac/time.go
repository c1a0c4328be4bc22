package rlcmac

import (
	"iter"
	"math/bits"
	"strconv"
	"strings"
	"time"
)

// A FrameNumber counts the TDMA frames of a cell (TS 45.002). It starts again after three and a half hours.
type FrameNumber uint32

// Hyperframe is the number of frames after which the count starts again.
const Hyperframe = 26 * 51 * 2048

// A Period is the time of one radio block on each timeslot, counted without end. A 52-multiframe
// has twelve: after every three blocks of four frames, one frame is idle or serves the timing advance.
type Period int64

const (
	// PeriodTime is the mean length of a period.
	PeriodTime = 20 * time.Millisecond
	// FrameTime is the length of a TDMA frame.
	FrameTime = 120 * time.Millisecond / 26

	periodsInHyperframe = Hyperframe / 13 * 3
)

// PeriodAt returns the period in which a time lies, if the first began at 0.
func PeriodAt(t time.Duration) Period { return Period(t / PeriodTime) }

// Start is the inverse of [PeriodAt].
func (p Period) Start() time.Duration { return time.Duration(p) * PeriodTime }

// Frame returns the first of the period's four frames.
func (p Period) Frame() FrameNumber {
	p = (p%periodsInHyperframe + periodsInHyperframe) % periodsInHyperframe
	return FrameNumber(p/3*13 + p%3*4)
}

// InMultiframe returns the period's number in its 52-multiframe, from 0 to 11.
func (p Period) InMultiframe() uint8 { return uint8(p % 12) }

// Near returns the period of a frame. Of those that have its number, it is the nearest to now.
func (f FrameNumber) Near(now Period) Period {
	const half = periodsInHyperframe / 2
	f %= Hyperframe
	own := Period(f/13*3 + min(f%13/4, 2))
	ahead := ((own-now)%periodsInHyperframe + periodsInHyperframe + half) % periodsInHyperframe
	return now + ahead - half
}

// Timeslots is how many a carrier has.
const Timeslots = 8

// Slots is a set of timeslots. As on the wire, the highest bit is timeslot 0.
type Slots uint8

// Span returns count timeslots in a row.
func Span(first, count uint8) Slots { return Slots(0xff<<(Timeslots-count)) >> first }

// Has reports whether a timeslot is in the set.
func (s Slots) Has(slot uint8) bool { return s&Span(slot, 1) != 0 }

// Count returns how many timeslots there are.
func (s Slots) Count() int { return bits.OnesCount8(uint8(s)) }

// All gives the timeslots in order.
func (s Slots) All() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		for slot := range uint8(Timeslots) {
			if s.Has(slot) && !yield(slot) {
				return
			}
		}
	}
}

func (s Slots) String() string {
	var digits []string
	for slot := range s.All() {
		digits = append(digits, strconv.Itoa(int(slot)))
	}
	return strings.Join(digits, "+")
}
