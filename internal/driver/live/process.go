package live

import (
	"io"
	"sync"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// A process is one life of a node, and its [node.Wires].
type process struct {
	driver  *Driver
	readers sync.WaitGroup

	mu           sync.Mutex
	resumed      sync.Cond
	env          *node.Env
	drift        driver.Drift
	entered      time.Time // when the running handler began
	dead, paused bool
	held         []func(*node.Env)
	timer        *time.Timer
	wakeAt       node.Time
	dirty        []flusher // what the running handler has written to
	open         map[io.Closer]bool
}

type flusher interface{ flush() }

func newProcess(d *Driver) *process {
	p := &process{driver: d, wakeAt: node.Never, open: map[io.Closer]bool{}}
	p.resumed.L = &p.mu
	p.timer = time.AfterFunc(time.Hour, func() {
		if p.enter() {
			p.wakeAt = node.Never
			p.leave()
		}
	})
	return p
}

// enter waits until the node can run a handler, and takes its lock. It fails if the node is dead.
func (p *process) enter() bool {
	p.mu.Lock()
	for p.paused && !p.dead {
		p.resumed.Wait()
	}
	if p.dead {
		p.mu.Unlock()
		return false
	}
	p.advance()
	return true
}

func (p *process) advance() {
	now := p.driver.Now()
	p.entered = p.driver.started.Add(now)
	p.env.Advance(p.drift.Local(now))
}

// leave sends what the handler emitted, sets the wake-up for the next timer, and gives the lock back.
func (p *process) leave() {
	for _, f := range p.dirty {
		f.flush()
	}
	p.dirty = p.dirty[:0]
	if deadline := p.env.Deadline(); deadline < p.wakeAt {
		p.wakeAt = deadline
		p.timer.Reset(p.drift.True(deadline) - p.driver.Now())
	}
	p.mu.Unlock()
}

func (p *process) Do(f func(*node.Env)) {
	p.mu.Lock()
	p.held = append(p.held, f)
	p.runHeld()
}

// runHeld runs what [process.Do] was given, if the node can, and gives the lock back.
func (p *process) runHeld() {
	if p.dead {
		p.held = nil
	}
	if p.dead || p.paused {
		p.mu.Unlock()
		return
	}
	p.advance()
	for _, f := range p.held {
		f(p.env)
	}
	p.held = nil
	p.leave()
}

func (p *process) Inspect(f func(*node.Env)) {
	p.mu.Lock()
	p.runHeld() // which brings its clock up to date
	p.locked(func() { f(p.env) })
}

func (p *process) locked(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
}

func (p *process) Pause() { p.locked(func() { p.paused = true }) }

func (p *process) Resume() {
	p.mu.Lock()
	p.paused = false
	p.resumed.Broadcast()
	p.runHeld()
}

func (p *process) SetDrift(fraction float64) {
	p.mu.Lock()
	p.drift.Set(p.driver.Now(), fraction)
	p.wakeAt = node.Never
	p.runHeld()
}

// die closes all that the node has open. It needs the lock.
func (p *process) die() {
	p.dead = true
	p.dirty = nil
	p.resumed.Broadcast()
	p.timer.Stop()
	for c := range p.open {
		_ = c.Close() // nothing is left to tell
	}
	clear(p.open)
}

func (p *process) Kill() {
	p.locked(p.die)
	p.readers.Wait() // the ports are free once nobody reads them
	p.driver.mu.Lock()
	defer p.driver.mu.Unlock()
	delete(p.driver.processes, p)
}
