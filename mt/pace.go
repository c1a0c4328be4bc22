package mt

import (
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
)

const (
	// halfLife is how long it takes an idle terminal to forget half of what it knows of its cell.
	halfLife = time.Minute
	// maxRest bounds the rest between two requests, in multiples of the patience.
	maxRest = 8
	// lossMemory is how long a proven loss marks the radio as lossy.
	lossMemory = 5 * time.Minute
)

// A pace is how hard a terminal presses its cell. A cell shares its time among all who ask, so if too many
// do, every answer comes too late. Each terminal therefore asks less as its answers get slow.
//
// What a round trip takes beyond the fastest is spent in queues. The pace aims at queues that use half of
// the time which a read has to spare.
type pace struct {
	patience time.Duration // how long a read waits
	retry    time.Duration // the longest round trip in a quiet cell

	last     time.Duration // the latest round trip
	fastest  time.Duration
	slowest  time.Duration // the peak of the recent ones
	rest     time.Duration // between an answer and the next request
	measured node.Time     // when those two were as they are here

	// credit is how many more slow answers it takes to believe that the cell has filled up.
	credit     int
	lossyUntil node.Time
}

// faded returns what is left of a duration that was measured.
func (p *pace) faded(d time.Duration, now node.Time) time.Duration {
	return d >> (p.idle(now) / halfLife)
}

// idle returns how long nothing has been measured. A rest does not count.
func (p *pace) idle(now node.Time) time.Duration { return max(0, now.Sub(p.measured)-p.rest) }

// roundTrip returns how long an answer is likely to take, or 0 if that is not known.
func (p *pace) roundTrip(now node.Time) time.Duration { return p.faded(p.slowest, now) }

// allowing returns the round trip whose queues use one nth of the time that a read has to spare.
// A terminal that has only known a full cell must not take all of that for distance.
func (p *pace) allowing(n time.Duration) time.Duration {
	distance := min(p.fastest, p.patience*3/5)
	return distance + (p.patience-distance)/n
}

// measure takes the round trip of a request. The rest grows by as much as that was too slow, and shrinks
// by as much as it had to spare.
func (p *pace) measure(now node.Time, took time.Duration) {
	steady := (took - p.last).Abs() <= took/1000 // no queue is so even, so the path has become longer
	if p.last == 0 || took < p.fastest || steady {
		p.fastest = took
	}
	p.last = took
	if took <= p.allowing(4) {
		p.credit = 2
		if p.idle(now) >= halfLife { // what it knew of the cell is old, and this says otherwise
			p.rest = 0
		}
	} else {
		p.credit = max(0, p.credit-1)
	}
	sample := p.discount(took)
	rest := p.faded(p.rest, now) + sample - p.allowing(2)
	p.slowest = max(sample, p.roundTrip(now)*4/5)
	p.rest = min(max(rest, 0), maxRest*p.patience)
	p.measured = now
}

// discount cuts down a slow round trip that follows quick ones. A pause of the server must make no later read fail.
func (p *pace) discount(took time.Duration) time.Duration {
	if p.credit > 0 {
		return min(took, p.allowing(4))
	}
	return took
}

// observe takes the round trip of an Echo, or the wait for a piece. Those say less than a whole answer, so they can only raise the peak.
func (p *pace) observe(now node.Time, took time.Duration) {
	p.slowest = max(p.roundTrip(now), p.discount(took))
	p.rest = p.faded(p.rest, now)
	p.measured = now
}

// noteLoss takes the round trip of an Echo that has proved a loss. The waits before it were no sign of queues.
func (p *pace) noteLoss(now node.Time, echo time.Duration) {
	p.lossyUntil = now.Add(lossMemory)
	p.slowest = min(p.slowest, 2*echo)
}

// blamesLoss reports whether a silence is so likely to be a loss that it is not worth asking.
func (p *pace) blamesLoss(now node.Time) bool { return now < p.lossyUntil && p.quiet(now) }

// quiet reports whether the cell is known to have no queues to speak of.
func (p *pace) quiet(now node.Time) bool {
	known := p.roundTrip(now)
	return known > 0 && known < p.retry
}

// overrun reports whether the cell is busy, and not just a server that has paused.
func (p *pace) overrun(now node.Time) bool { return p.credit == 0 && p.busy(now) }

// busy reports whether answers are slow enough for requests to go one at a time.
func (p *pace) busy(now node.Time) bool { return p.roundTrip(now) > p.allowing(5) }

// window returns how many requests may be under way.
func (p *pace) window(now node.Time) int {
	if p.busy(now) {
		return 1
	}
	return cacheproto.MaxTransfers
}

// firstWait returns how long an answer may take before the terminal asks whether it is lost.
func (p *pace) firstWait(now node.Time) time.Duration {
	return min(max(2*p.roundTrip(now), p.retry), p.patience)
}

// nextWait returns the wait that follows one in which nothing came. In a quiet cell the cause is loss,
// and a longer wait would not help.
func (p *pace) nextWait(now node.Time, last time.Duration) time.Duration {
	if p.quiet(now) {
		return last
	}
	return min(2*last, p.patience)
}
