// Package rlc is the radio link control of GPRS (TS 44.060 §9). It cuts LLC frames into blocks,
// repeats those that are lost, and joins them again in order. Both ends of the radio use it.
package rlc

import (
	"slices"

	"github.com/plmn/plmn/gsm"
)

const (
	// Window is how many blocks may be on their way.
	Window = 64
	// MaxFrame is the longest LLC frame.
	MaxFrame = 1560
)

// A Frame is an LLC frame that waits for the radio.
type Frame struct {
	TLLI gsm.TLLI
	Data []byte
	// Urgent frames pass the others that no TBF has begun.
	Urgent bool
}

// A Queue holds frames until they are acknowledged, so that a TBF which fails loses none.
type Queue struct {
	frames []Frame
	bytes  int
	// Of the latest TBF: its TLLI, and how many frames at the head belong to it.
	sending gsm.TLLI
	taken   int
}

// Push adds a copy of a frame, which must not be empty.
func (q *Queue) Push(f Frame) {
	at := len(q.frames)
	for f.Urgent && at > q.taken && !q.frames[at-1].Urgent && q.frames[at-1].TLLI == f.TLLI {
		at--
	}
	f.Data = slices.Clone(f.Data)
	q.frames = slices.Insert(q.frames, at, f)
	q.bytes += len(f.Data)
}

// Len returns how many frames wait.
func (q *Queue) Len() int { return len(q.frames) }

// Bytes returns their size.
func (q *Queue) Bytes() int { return q.bytes }

// TLLI returns that of the first frame, of which there must be one.
func (q *Queue) TLLI() gsm.TLLI { return q.frames[0].TLLI }

// Discard drops the frames of a TLLI, and returns their number and size. No sender may be in use.
func (q *Queue) Discard(tlli gsm.TLLI) (frames, bytes int) {
	q.frames = slices.DeleteFunc(q.frames, func(f Frame) bool {
		if f.TLLI == tlli {
			frames++
			bytes += len(f.Data)
		}
		return f.TLLI == tlli
	})
	q.bytes -= bytes
	q.taken = 0
	return frames, bytes
}

// Rename gives the frames of one TLLI another, also in a TBF that has begun.
func (q *Queue) Rename(old, tlli gsm.TLLI) {
	for i := range q.frames {
		if q.frames[i].TLLI == old {
			q.frames[i].TLLI = tlli
		}
	}
	if q.sending == old {
		q.sending = tlli
	}
}

func (q *Queue) pop() {
	q.bytes -= len(q.frames[0].Data)
	q.frames[0] = Frame{}
	q.frames = q.frames[1:]
	q.taken--
}
