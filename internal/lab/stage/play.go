package stage

import (
	"time"

	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
)

// Play makes a workload's operations at their times, whether or not earlier ones have ended, and
// calls done when all have. What fails is in the history.
func (s *Stage) Play(w *workload.Workload, seed uint64, done func()) {
	p := &play{Stage: s, workload: w, start: s.Driver.Now(), done: done}
	p.finished = func(Outcome) { p.close() }
	p.readEnds = make([]func(*mt.Reading), len(s.Terminals))
	for i, t := range s.Terminals {
		p.readEnds[i] = func(*mt.Reading) { p.endRead(t) }
	}
	for _, stream := range w.Streams(seed, len(s.Terminals), len(s.Config.Cells)) {
		p.follow(stream)
	}
	p.at(w.Duration, p.close)
}

// A play is a workload that is under way.
type play struct {
	*Stage
	workload *workload.Workload
	start    time.Duration
	open     int // events that are set, or under way
	done     func()

	// The callbacks are made once.
	finished func(Outcome)
	readEnds []func(*mt.Reading)
}

func (p *play) at(t time.Duration, f func()) {
	p.open++
	p.Driver.After(p.start+t-p.Driver.Now(), f)
}

func (p *play) close() {
	p.open--
	if p.open == 0 {
		p.done()
	}
}

// follow makes the events of a stream, each at its time.
func (p *play) follow(next workload.Stream) {
	var coming workload.Event
	var happen func()
	advance := func() {
		if e, ok := next(); ok {
			coming = e
			p.at(e.At, happen)
		}
	}
	happen = func() {
		e := coming
		advance()
		p.perform(e)
	}
	advance()
}

func (p *play) endRead(t *Terminal) {
	t.reading--
	if t.reading == 0 {
		t.fallAsleep()
	}
	p.close()
}

func (p *play) perform(e workload.Event) {
	t, w, done := p.Terminals[e.Terminal], p.workload, p.finished
	switch {
	case e.Kind == workload.Read:
		t.reading++
		t.read(record.Key{Number: e.ID}, p.readEnds[e.Terminal])
	case e.Kind == workload.Write:
		p.Fill(e.ID, w.ItemSize, done)
	case e.Kind == workload.Move:
		t.Move(p.Config.Cells[e.Cell-1].Address, done)
	case e.Kind == workload.Sleep: // once its reads have ended, since nobody switches off with a question open
		t.fallAsleep()
		t.sleep = func() { t.Detach(done) }
		if w.Silent {
			t.sleep = func() { t.Lose(done) }
		}
		if t.reading == 0 {
			t.fallAsleep()
		}
	case w.Silent:
		t.fallAsleep()
		t.Regain(done)
	default:
		t.fallAsleep()
		t.Attach(done)
	}
}

// fallAsleep begins a sleep that has been put off, if there is one.
func (t *Terminal) fallAsleep() {
	if sleep := t.sleep; sleep != nil {
		t.sleep = nil
		sleep()
	}
}
