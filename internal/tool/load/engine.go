package load

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/plmn/plmn/node"
)

const (
	// patience is how long an operation may take before it counts as lost. Nothing is sent again.
	patience = 3 * time.Second
	tick     = 100 * time.Millisecond
	// rateTick is the grain of a set rate.
	rateTick = time.Millisecond
)

// A phase is a number of like operations.
type phase struct {
	count func() int
	// measured says that this is the load. Those before it prepare it and must succeed; those after it tidy up.
	measured bool
	begin    func(s *slot)
}

func times(n int) func() int { return func() int { return n } }

// toTidy returns the count of the phase that ends what is held.
func (e *engine) toTidy(held func() int) func() int {
	if e.Keep {
		return times(0)
	}
	return held
}

// A slot is one operation in flight.
type slot struct {
	index int
	// number counts the operations of the phase, and serial those of the slot.
	number int
	serial uint16
	busy   bool
	since  node.Time
	// subscriber is one more than the one that the operation has borrowed, or 0.
	subscriber int
}

// A ticket names one operation of a slot. It tells a late answer from one to the slot's next operation.
type ticket struct {
	slot   *slot
	serial uint16
}

func (s *slot) ticket() ticket { return ticket{s, s.serial} }

func (t ticket) isOpen() bool { return t.slot != nil && t.slot.busy && t.slot.serial == t.serial }

// subscriberOf lends an operation the subscriber that has rested longest, so all are used, and none twice at once.
func (e *engine) subscriberOf(s *slot) int {
	if e.lent < e.Count {
		e.lent++
		s.subscriber = e.lent
	} else {
		s.subscriber = e.resting[0]
		e.resting = e.resting[1:]
	}
	return s.subscriber - 1
}

func (e *engine) free(s *slot) {
	if s.subscriber > 0 {
		e.resting = append(e.resting, s.subscriber)
	}
	s.busy = false
	s.subscriber = 0
	e.idle = append(e.idle, s)
}

// An engine keeps the slots busy.
type engine struct {
	Options
	env         *node.Env
	play        role
	from        []netip.Addr
	progress    func(time.Duration)
	interrupted func() error
	done        func()

	phases      []phase
	slots       []slot
	idle        []*slot
	lent        int
	resting     []int
	start       node.Time
	begun, most int
	silent      int // operations lost in a row
	measured    bool
	sweep, pace node.Timer
	latencies   histogram
	packet      []byte

	result  Result
	failure error
}

func (e *engine) beginPhase() {
	if len(e.phases) == 0 {
		e.sweep.Stop()
		e.env.After(0, e.done)
		return
	}
	e.start = e.env.Now()
	e.begun = 0
	e.most = e.phases[0].count()
	e.idle = e.idle[:0]
	for i := range e.slots {
		e.slots[i].index = i
		e.idle = append(e.idle, &e.slots[i])
	}
	if e.phases[0].measured {
		e.result = (Result{Work: e.Work, Causes: map[string]int{}})
		if e.failure != nil {
			e.most = 0
		}
		e.mark()
	}
	e.env.Set(&e.sweep, tick, e.watch)
	e.fill()
}

func (e *engine) mark() {
	if e.Measuring != nil {
		e.Measuring()
	}
}

func (e *engine) fill() {
	p, elapsed := &e.phases[0], e.env.Now().Sub(e.start)
	if p.measured && elapsed >= e.Duration {
		e.most = e.begun
	}
	for len(e.idle) > 0 && e.begun < e.most {
		if p.measured && e.Rate > 0 && float64(e.begun) > elapsed.Seconds()*e.Rate {
			if !e.pace.Running() {
				e.env.Set(&e.pace, rateTick, e.fill)
			}
			return
		}
		s := e.idle[len(e.idle)-1]
		e.idle = e.idle[:len(e.idle)-1]
		s.number = e.begun
		s.serial++
		s.busy = true
		s.since = e.env.Now()
		e.begun++
		p.begin(s)
	}
	if len(e.idle) == len(e.slots) {
		e.endPhase()
	}
}

func (e *engine) endPhase() {
	e.pace.Stop()
	if e.phases[0].measured {
		e.mark()
		r := &e.result
		r.Seconds = e.env.Now().Sub(e.start).Seconds()
		r.Latency = e.latencies.percentiles()
		e.measured = true
		if r.Completed > 0 {
			r.PerSecond = float64(r.Completed) / r.Seconds
		} else if r.Lost > 0 && r.Refused == 0 {
			e.failure = e.silence()
		}
	}
	e.phases = e.phases[1:]
	e.beginPhase()
}

// finish ends an operation, with the reason if it was refused.
func (e *engine) finish(s *slot, refusal string) {
	e.silent = 0
	switch {
	case !e.phases[0].measured && refusal != "" && !e.measured:
		e.failure = fmt.Errorf("%v refuses what the load needs: %s", e.Against, refusal)
		e.most = e.begun
	case !e.phases[0].measured:
	case refusal != "":
		e.result.Refused++
		e.result.Causes[refusal]++
	default:
		e.result.Completed++
		e.latencies.add(e.env.Now().Sub(s.since))
	}
	e.free(s)
	e.fill()
}

// watch gives up the operations that have taken too long. A node that has fallen silent ends any phase but the measured one.
func (e *engine) watch() {
	e.env.Set(&e.sweep, tick, e.watch)
	measured := e.phases[0].measured
	for i := range e.slots {
		if s := &e.slots[i]; s.busy && e.env.Now().Sub(s.since) > patience {
			e.free(s)
			e.silent++
			if measured {
				e.result.Lost++
			} else if !e.measured {
				e.failure = e.silence()
			}
		}
	}
	if measured {
		e.progress(e.env.Now().Sub(e.start))
	}
	if !e.measured && (e.interrupted() != nil || e.failure != nil) || !measured && e.silent >= len(e.slots) {
		e.most = e.begun
	}
	e.fill()
}
