package stage

import (
	"time"

	"github.com/plmn/plmn/internal/workload"
)

// Play makes a workload's operations at their times, whether or not earlier ones have ended, and
// calls done when all have. What fails is in the history.
func (s *Stage) Play(w *workload.Workload, seed uint64, done func()) {
	start, open := s.Driver.Now(), 1
	finished := func(Outcome) {
		if open--; open == 0 {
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
	switch t := s.Terminals[e.Terminal]; {
	case e.Kind == workload.Read:
		t.Get(e.ID, done)
	case e.Kind == workload.Write:
		s.Fill(e.ID, w.ItemSize, done)
	case e.Kind == workload.Move:
		t.Move(s.Config.Cells[e.Cell-1].Address, done)
	case e.Kind == workload.Sleep && w.Silent:
		t.Lose(done)
	case e.Kind == workload.Sleep:
		t.Detach(done)
	case w.Silent:
		t.Regain(done)
	default:
		t.Attach(done)
	}
}
