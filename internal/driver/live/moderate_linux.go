package live

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A moderator does for a socket what interrupt moderation does for a network card. A peer that sends
// fast but one by one would wake us for each datagram, and that costs many times its handling. So
// under such load the reader pauses, for as long as the pauses gather good batches.
type moderator struct {
	last    time.Time
	hurried int // small batches that came close together, less the large ones
	credit  int // pauses that may still come to nothing
}

const (
	pause                            = 100 * time.Microsecond
	smallBatch, goodBatch, fullBatch = 6, 12, 48
	// hurriedReads begin the pauses. Where they do not pay, two reads in so many are late.
	hurriedReads           = 256
	trialCredit, maxCredit = 2, 16
)

func (m *moderator) pausing() bool { return m.credit > 0 }

// pace is called before each read, with the size of the batch before.
func (m *moderator) pace(batch int) {
	now := time.Now()
	switch {
	case now.Sub(m.last) > 100*pause, batch >= fullBatch && m.credit == 0:
		m.hurried = 0
		m.credit = 0
	case m.credit > 0 && batch >= goodBatch:
		m.credit = min(m.credit+4, maxCredit)
	case m.credit > 0:
		m.credit--
	case batch > smallBatch: // the peer makes batches itself, and a pause would only hold it up
		m.hurried = max(m.hurried-1, 0)
	case now.Sub(m.last) < pause:
		m.hurried++
		if m.hurried == hurriedReads {
			m.hurried = 0
			m.credit = trialCredit
		}
	}
	m.last = now
	if m.credit > 0 && batch < fullBatch {
		// The runtime's timers are too coarse, and telling it of the call would cost what the pause saves.
		span := unix.NsecToTimespec(int64(pause))
		_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
	}
}
