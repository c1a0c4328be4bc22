package stage

import (
	"time"

	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
)

// Play makes a workload's operations at their times, whether or not earlier ones have ended, and
// calls done when all have. What fails is in the history.
func (s *Stage) Play(w *workload.Workload, seed uint64, done func()) {
	start, open := s.Driver.Now(), 1
	finished := func(Outcome) {
		open--
		if open == 0 {
			done()
		}
	}
	at := func(t time.Duration, f func()) {
		open++
		s.Driver.After(start+t-s.Driver.Now(), f)
	}
	var follow func(workload.Stream)
	follow = func(next workload.Stream) {
		if e, ok := next(); ok {
			at(e.At, func() {
				follow(next)
				s.perform(w, e, finished)
			})
		}
	}
	for _, stream := range w.Streams(seed, len(s.Terminals), len(s.Config.Cells)) {
		follow(stream)
	}
	at(w.Duration, func() { finished(Outcome{}) })
	finished(Outcome{})
}

func (s *Stage) perform(w *workload.Workload, e workload.Event, done func(Outcome)) {
	t := s.Terminals[e.Terminal]
	switch {
	case e.Kind == workload.Read:
		t.reading++
		t.Get(record.Key{Number: e.ID}, func(o Outcome) {
			t.reading--
			if t.reading == 0 {
				t.fallAsleep()
			}
			done(o)
		})
	case e.Kind == workload.Write:
		s.Fill(e.ID, w.ItemSize, done)
	case e.Kind == workload.Move:
		t.Move(s.Config.Cells[e.Cell-1].Address, done)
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
