// Package live runs nodes on real sockets and the wall clock.
//
// Each node has one lock. Whichever goroutine has read a batch of packets takes it, runs the
// node's handler and sends what the node emitted, so no packet passes through a channel.
package live

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// Driver is the [driver.Driver] of the real clock. It is safe for concurrent use.
type Driver struct {
	options driver.Options
	faults  *driver.Faults
	started time.Time
	clock   *clock

	conductor sync.Mutex
	closed    bool // under conductor

	mu        sync.Mutex
	lives     map[string]int
	processes map[*process]bool
	// own holds our own endpoints. What they send has been captured once already.
	own sync.Map
}

// An endpoint is a key of [Driver.own].
type endpoint struct {
	tcp  bool
	addr netip.AddrPort
}

// New returns a driver.
func New(o driver.Options) *Driver {
	return &Driver{
		options: o, faults: driver.NewFaults(o.Seed), started: time.Now(), clock: newClock(),
		lives: map[string]int{}, processes: map[*process]bool{},
	}
}

// Now implements [driver.Driver].
func (d *Driver) Now() time.Duration { return d.clock.now() }

// Faults implements [driver.Driver].
func (d *Driver) Faults() *driver.Faults { return d.faults }

// After implements [driver.Driver].
func (d *Driver) After(delay time.Duration, f func()) { time.AfterFunc(delay, func() { d.conduct(f) }) }

func (d *Driver) conduct(f func()) {
	d.conductor.Lock()
	defer d.conductor.Unlock()
	if !d.closed {
		f()
	}
}

// Await implements [driver.Driver].
func (d *Driver) Await(ctx context.Context, start func(done func())) error {
	finished := make(chan struct{})
	err := driver.ErrClosed
	d.conduct(func() {
		err = nil
		start(sync.OnceFunc(func() { close(finished) }))
	})
	if err != nil {
		return err
	}
	select {
	case <-finished:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Start implements [driver.Driver].
func (d *Driver) Start(name string, n node.Node) (driver.Process, error) {
	p := newProcess(d)
	d.mu.Lock()
	p.env = d.options.NewEnv(name, d.lives[name], p)
	d.lives[name]++
	d.processes[p] = true
	d.mu.Unlock()

	var err error
	p.Do(func(env *node.Env) {
		if err = n.Start(env); err != nil {
			p.die() // before a socket that it did bind can call a node that is half made
		}
	})
	if err != nil {
		p.Kill()
		return nil, err
	}
	return p, nil
}

// Close implements [driver.Driver].
func (d *Driver) Close() {
	d.conduct(func() { d.closed = true })
	d.mu.Lock()
	processes := d.processes
	d.processes = map[*process]bool{}
	d.mu.Unlock()
	for p := range processes { // first silence all, so that none reacts to another's end
		p.Pause()
	}
	for p := range processes {
		p.Kill()
	}
}

// foreign reports whether a capture has yet to see what an endpoint sends.
func (d *Driver) foreign(e endpoint) bool {
	_, own := d.own.Load(e)
	return !own
}
