package stage

import (
	"slices"

	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A call is something that the conductor has asked of a terminal.
type call struct{ done func(Outcome) }

// begin runs f as a handler of the terminal. Unless [Terminal.end] comes first, a crash ends the call.
func (t *Terminal) begin(c *call, f func(*node.Env)) {
	if t.node == nil {
		t.stage.Driver.After(0, func() { c.done(Outcome{Err: errOff}) })
		return
	}
	t.calls = append(t.calls, c)
	t.process().Do(f)
}

// end is for the conductor. It reports whether the call was still open.
func (t *Terminal) end(c *call) bool {
	i := slices.Index(t.calls, c)
	if i >= 0 {
		t.calls = slices.Delete(t.calls, i, i+1)
	}
	return i >= 0
}

// Call runs f as a handler of the terminal, and hands its answer to the conductor. A crash answers too.
func (t *Terminal) Call(f func(m *mt.Terminal, answer func(Outcome)), done func(Outcome)) {
	c, m := &call{done}, t.node
	t.begin(c, func(*node.Env) {
		f(m, func(o Outcome) {
			t.stage.Driver.After(0, func() {
				if t.end(c) {
					done(o)
				}
			})
		})
	})
}

// Get reads an item through the terminal's cache.
func (t *Terminal) Get(key record.Key, done func(Outcome)) {
	t.read(key, func(r *mt.Reading) {
		done(Outcome{Err: r.Err, Value: string(r.Value), ContentType: r.ContentType, Source: r.Source, Version: r.Version})
	})
}

// A read is a call of which a workload makes millions. So the stage uses each again, with its functions.
type read struct {
	call
	terminal *Terminal
	life     *mt.Terminal
	op       history.Op
	reading  mt.Reading
	then     func(*mt.Reading)

	ask         func(*node.Env)
	takeResult  func(scheme.Result)
	takeReading func(mt.Reading)
	handOver    func()
}

func (s *Stage) newRead() *read {
	if n := len(s.spareReads); n > 0 {
		r := s.spareReads[n-1]
		s.spareReads = s.spareReads[:n-1]
		return r
	}
	r := new(read)
	r.done = r.fail
	r.ask = func(*node.Env) { r.start() }
	r.takeResult = func(result scheme.Result) { r.takeReading(mt.Reading{Result: result}) }
	r.takeReading = func(reading mt.Reading) {
		r.reading = reading
		s.Driver.After(0, r.handOver)
	}
	r.handOver = func() {
		if r.terminal.end(&r.call) {
			r.finish(&r.reading)
			s.spareReads = append(s.spareReads, r)
		}
	}
	return r
}

// read reads an item, and puts that in the history. then borrows the result.
func (t *Terminal) read(key record.Key, then func(*mt.Reading)) {
	r := t.stage.newRead()
	r.terminal = t
	r.life = t.node
	r.then = then
	r.op = history.Op{Client: t.Name, Kind: history.Read, ID: key.Number, Name: key.Name, Start: t.stage.Driver.Now()}
	t.begin(&r.call, r.ask)
}

// start runs as the terminal.
func (r *read) start() {
	if r.op.Name != "" {
		r.life.Read(r.op.Name, r.takeReading)
		return
	}
	if e := r.life.Cache().Peek(r.op.ID); e != nil {
		r.op.Had = e.Version
	}
	r.life.Get(r.op.ID, r.takeResult)
}

// fail ends a read whose terminal is off. An answer may still be on its way to the conductor, so the read is not used again.
func (r *read) fail(o Outcome) { r.finish(&mt.Reading{Result: scheme.Result{Err: o.Err}}) }

func (r *read) finish(reading *mt.Reading) {
	s := r.terminal.stage
	r.op.End = s.Driver.Now()
	r.op.Source = reading.Source
	s.finish(r.op, reading.Item, reading.Err)
	r.then(reading)
}
