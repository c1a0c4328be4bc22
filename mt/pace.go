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
)

// A pace is how hard a terminal presses its cell. A cell shares its time among all who ask, so if too many
// do, every answer comes too late. Each terminal therefore asks less as its answers get slow, and aims
// at answers that take half of its patience.
type pace struct {
	patience time.Duration // how long a read waits
	retry    time.Duration // the longest round trip in a quiet cell

	slowest  time.Duration // the peak of the recent round trips
	rest     time.Duration // between an answer and the next request
	measured node.Time     // when those two were as they are here
}

// faded returns what is left of a duration that was measured. A rest does not count as idle time.
func (p *pace) faded(d time.Duration, now node.Time) time.Duration {
	idle := max(0, now.Sub(p.measured)-p.rest)
	return d >> (idle / halfLife)
}

// roundTrip returns how long an answer is likely to take, or 0 if that is not known.
func (p *pace) roundTrip(now node.Time) time.Duration { return p.faded(p.slowest, now) }

// measure takes the round trip of a request. The rest grows by as much as that was too slow, and shrinks
// by as much as it had to spare.
func (p *pace) measure(now node.Time, took time.Duration) {
	excess := took - p.patience/2
	if !p.busy(now) { // one slow answer alone, as after a pause of the server, must make no read fail
		excess = min(excess, p.patience/2)
	}
	rest := p.faded(p.rest, now) + excess
	p.slowest = max(took, p.roundTrip(now)*4/5)
	p.rest = min(max(rest, 0), maxRest*p.patience)
	p.measured = now
}

// measureEcho takes the round trip of an Echo. That is short and may pass long answers, so it can only raise the peak.
func (p *pace) measureEcho(took time.Duration) { p.slowest = max(p.slowest, took) }

// busy reports whether answers are slow enough for requests to go one at a time.
func (p *pace) busy(now node.Time) bool { return p.roundTrip(now) > p.patience/5 }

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

// nextWait returns the wait that follows one in which nothing came. In a cell that is known to be quiet
// the cause is loss, and a longer wait would not help.
func (p *pace) nextWait(now node.Time, last time.Duration) time.Duration {
	if known := p.roundTrip(now); known > 0 && known < p.retry {
		return last
	}
	return min(2*last, p.patience)
}
