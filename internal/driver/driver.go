// Package driver is what the two drivers have in common: the interface through which a network
// is run on either clock, and the faults that either can inject.
package driver

import (
	"context"
	"errors"
	"hash/fnv"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/plmn/plmn/node"
)

// A Driver runs nodes, and a conductor that steers them.
type Driver interface {
	// Now returns the true time since the driver was made. A node's own clock may drift from it.
	Now() time.Duration
	// Start runs a node until it is killed.
	Start(name string, n node.Node) (Process, error)
	// After calls f as the conductor. Such calls never overlap, and unlike a node they may use a
	// [Process]. A node's callback may use After to hand over a result.
	After(d time.Duration, f func())
	// Await calls start as the conductor, and lets time pass until done is called or ctx ends.
	Await(ctx context.Context, start func(done func())) error
	// Faults returns the faults that packets meet.
	Faults() *Faults
	// Close kills every node.
	Close()
}

// ErrClosed is what [Driver.Await] returns after [Driver.Close].
var ErrClosed = errors.New("the network has been closed")

// A Process is one life of a node.
type Process interface {
	// Do calls f as one of the node's handlers: at once, or on resuming if the node is paused,
	// or never if it is dead.
	Do(f func(*node.Env))
	// Inspect lets f read the node's state at once, even if the node is paused or dead.
	Inspect(f func(*node.Env))
	// Pause freezes the node as SIGSTOP does. Its clock runs on.
	Pause()
	Resume()
	// SetDrift makes the node's clock gain a fraction on the true time, or lose a negative one.
	SetDrift(fraction float64)
	// Kill ends the node without notice, as kill -9 does.
	Kill()
}

// A Tap sees each packet once, as it is sent. [pcap.Writer] is one.
type Tap interface {
	Datagram(at time.Time, src, dst netip.AddrPort, data []byte)
	Connect(at time.Time, client, server netip.AddrPort)
	Data(at time.Time, src, dst netip.AddrPort, data []byte)
	Close(at time.Time, src, dst netip.AddrPort)
}

// Both returns a tap that serves two. The first may be nil.
func Both(first, second Tap) Tap {
	if first == nil {
		return second
	}
	return taps{first, second}
}

type taps [2]Tap

func (t taps) Datagram(at time.Time, src, dst netip.AddrPort, data []byte) {
	t[0].Datagram(at, src, dst, data)
	t[1].Datagram(at, src, dst, data)
}

func (t taps) Connect(at time.Time, client, server netip.AddrPort) {
	t[0].Connect(at, client, server)
	t[1].Connect(at, client, server)
}

func (t taps) Data(at time.Time, src, dst netip.AddrPort, data []byte) {
	t[0].Data(at, src, dst, data)
	t[1].Data(at, src, dst, data)
}

func (t taps) Close(at time.Time, src, dst netip.AddrPort) {
	t[0].Close(at, src, dst)
	t[1].Close(at, src, dst)
}

// Options are the settings of either driver.
type Options struct {
	Seed uint64
	Tap  Tap          // may be nil
	Log  *slog.Logger // may be nil
}

// NewEnv returns the environment for one life of a node. Its random numbers depend on nothing
// but the seed, the name and the life, so one node's draws never shift another's.
func (o Options) NewEnv(name string, life int, wires node.Wires) *node.Env {
	log := o.Log
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &node.Env{Wires: wires, Rand: NewRand(o.Seed, name, life), Log: log.With("node", name)}
}

// NewRand returns the nth stream of random numbers for a purpose.
func NewRand(seed uint64, purpose string, n int) *rand.Rand {
	h := fnv.New64a()
	_, _ = h.Write([]byte(purpose))
	const golden = 0x9e3779b97f4a7c15 // spreads neighbouring seeds apart
	return rand.New(rand.NewPCG(seed*golden, h.Sum64()+uint64(n)*golden))
}

// BroadcastTo returns the destination that a capture shows for a broadcast from src.
func BroadcastTo(src netip.AddrPort) netip.AddrPort {
	if src.Addr().Is4() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{255, 255, 255, 255}), src.Port())
	}
	return netip.AddrPortFrom(netip.IPv6LinkLocalAllNodes(), src.Port())
}

// A Drift maps the true time to a node's clock. The zero value is an exact clock.
type Drift struct {
	since    time.Duration
	local    node.Time
	fraction float64
}

// Set changes the rate from now on.
func (d *Drift) Set(now time.Duration, fraction float64) { *d = Drift{now, d.Local(now), fraction} }

// Local returns what the node's clock shows at a true time.
func (d *Drift) Local(now time.Duration) node.Time {
	passed := now - d.since
	return d.local.Add(passed + time.Duration(float64(passed)*d.fraction))
}

// True returns the first true time at which the node's clock shows t.
func (d *Drift) True(t node.Time) time.Duration {
	if d.fraction == 0 {
		return d.since + t.Sub(d.local)
	}
	return d.since + time.Duration(float64(t.Sub(d.local))/(1+d.fraction)) + time.Microsecond
}
