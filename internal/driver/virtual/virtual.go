// Package virtual runs nodes on an event queue. Hours pass in seconds, and one seed gives one
// sequence of packets. It is not safe for concurrent use.
package virtual

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// Latency is how long a packet takes on any link.
const Latency = 100 * time.Microsecond

// epoch is the date at which every capture starts.
var epoch = time.Date(2003, 1, 1, 0, 0, 0, 0, time.UTC)

// Driver is the [driver.Driver] of the virtual clock.
type Driver struct {
	options   driver.Options
	faults    *driver.Faults
	closed    bool
	now       time.Duration
	queue     queue
	lives     map[string]int
	processes []*process
	sockets   sockets
	listeners map[netip.AddrPort]*listener
	lastPort  uint16
	spare     []*datagram
}

// New returns a driver at time 0.
func New(o driver.Options) *Driver {
	return &Driver{
		options: o, faults: driver.NewFaults(o.Seed), lives: map[string]int{},
		sockets: sockets{map[uint64]*socket{}, map[netip.AddrPort]*socket{}}, listeners: map[netip.AddrPort]*listener{},
	}
}

// Now implements [driver.Driver].
func (d *Driver) Now() time.Duration { return d.now }

// Faults implements [driver.Driver].
func (d *Driver) Faults() *driver.Faults { return d.faults }

// After implements [driver.Driver].
func (d *Driver) After(delay time.Duration, f func()) { d.queue.push(d.now+max(delay, 0), call(f)) }

// Start implements [driver.Driver].
func (d *Driver) Start(name string, n node.Node) (driver.Process, error) {
	p := &process{driver: d, wakeAt: never}
	p.env = d.options.NewEnv(name, d.lives[name], p)
	d.lives[name]++
	d.processes = append(d.processes, p)
	var err error
	p.Do(func(env *node.Env) { err = n.Start(env) })
	if err != nil {
		p.Kill()
		return nil, err
	}
	return p, nil
}

// Await implements [driver.Driver].
func (d *Driver) Await(ctx context.Context, start func(done func())) error {
	if d.closed {
		return driver.ErrClosed
	}
	finished := false
	start(func() { finished = true })
	for n := 0; !finished; n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if d.queue.isEmpty() {
			return errors.New("the virtual network has nothing left to do")
		}
		e := d.queue.pop()
		d.now = e.at
		e.what.happen()
	}
	return nil
}

// Close implements [driver.Driver].
func (d *Driver) Close() {
	d.closed = true
	for _, p := range d.processes {
		p.Kill()
	}
}

func (d *Driver) date() time.Time { return epoch.Add(d.now) }

// freePort returns the next port of the dynamic range that addr does not use.
func (d *Driver) freePort(addr netip.Addr) (netip.AddrPort, error) {
	const first, count = 61000, 4000 // Wireshark has no dissector for any of these
	for range count {
		d.lastPort = (d.lastPort + 1) % count
		if free := netip.AddrPortFrom(addr, first+d.lastPort); d.sockets.get(free) == nil {
			return free, nil
		}
	}
	return netip.AddrPort{}, errors.New("no free port on " + addr.String())
}
