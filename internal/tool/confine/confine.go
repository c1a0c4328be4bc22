// Package confine runs a command whose only network is a terminal's context, without any privilege.
//
// The command gets a user, network and mount namespace, whose one route is a TUN device. Its packets go through the
// terminal, the radio and the core, which all run in this process. Behind the GGSN, the kernel of a second network
// namespace ends each TCP connection, and we carry the bytes on through an ordinary socket of the host.
package confine

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
)

// Options say what to run, and on which network.
type Options struct {
	driver.Options
	Command []string
	// Plan is the network, and the steps that are played meanwhile. The command has its first terminal.
	Plan *scenario.Scenario
	// Outbound lets the command reach other hosts than the gateway.
	Outbound bool
	// Signals are passed on to the command.
	Signals <-chan os.Signal
	// Started is called when the nodes have their sockets.
	Started func()
	// Notice gets a line for the user, such as why something takes long.
	Notice func(string)
}

// A Result is what became of a command.
type Result struct {
	// Status is its exit status, or 128 and the number of the signal that ended it.
	Status int
	// Interrupted says that we have passed on SIGINT, and the command has ended by it.
	Interrupted bool
	// Time lasts until the command has ended and its last packet has arrived.
	Time time.Duration
	// Up and Down count the terminal's bytes on the radio.
	Up, Down uint64
	// Refused counts the connections and datagrams to other hosts that needed [Options.Outbound].
	Refused int64
}

const mtu = 1500

// A run is one try, on one block of addresses.
type run struct {
	Options
	*scenario.Run
	phone       *stage.Terminal
	handset, gi driver.Plug
	gateway     netip.Addr
	toCommand   atomic.Pointer[os.File]
	fromNetwork chan []byte
	lastPacket  moment

	// The command keeps the terminal's first address, even if a new attach gives that another.
	first   netip.Addr
	current atomic.Pointer[netip.Addr]
}

// maxQueued is how many packets wait behind the GGSN.
const maxQueued = 4096

// Run runs the command to its end. Until that has begun, ctx may stop it.
func Run(ctx context.Context, o Options) (result Result, err error) {
	err = network.OnFreeBlock(func(block uint8, claim network.Claim) error {
		r := &run{Options: o, fromNetwork: make(chan []byte, maxQueued)}
		result, err = r.try(ctx, block, claim)
		return err
	})
	return result, err
}

func (r *run) try(ctx context.Context, block uint8, claim network.Claim) (result Result, err error) {
	plan := *r.Plan
	plan.Network = *plan.Network.Moved(block, plan.Network.External...)
	d := live.New(r.Options.Options)
	defer d.Close()
	attached := make(chan func(func(error)), 1)
	direct := func(steps func(func(error)), end func(error)) {
		r.phone.Attach(func(o stage.Outcome) {
			if o.Err != nil {
				end(fmt.Errorf("the terminal cannot attach: %w", o.Err))
			} else {
				attached <- steps
			}
		})
	}
	r.Run, err = plan.Prepare(scenario.Options{Driver: d, Seed: r.Options.Seed, Started: r.Started, Direct: direct})
	if err == nil {
		_, err = d.Start("claim", claim)
	}
	if err != nil {
		return result, err
	}
	r.plugIn()

	playing, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	var playErr error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_, playErr = r.Play(playing)
	}()
	slow := r.noticeLater("waiting for the terminal to attach")
	defer slow.Stop()
	select {
	case <-ended:
		return result, playErr
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-time.After(attachLimit):
		err = fmt.Errorf("the terminal has not attached in %v: the radio may lose too much", attachLimit)
	case steps := <-attached:
		slow.Stop()
		result, err = r.command(playing, steps)
	}
	stop()
	<-ended
	return result, err
}

// attachLimit leaves room for the five tries of an attach, which are 15 s apart.
const attachLimit = 90 * time.Second

// noticeLater explains a wait, unless that ends soon and stops the timer.
func (r *run) noticeLater(text string) *time.Timer {
	const soon = 5 * time.Second
	return time.AfterFunc(soon, func() { r.Notice(text) })
}

func (r *run) plugIn() {
	r.gateway = r.Config.APNs[0].Gateway()
	r.phone = r.Terminals[0]
	r.phone.Config.Device = node.DeviceConfig{Name: "plug", MTU: mtu}
	r.phone.Plug = &r.handset
	r.Gi = &r.gi
	r.handset.Out = r.deliver
	r.handset.Addressed = func(addrs []netip.Prefix) {
		if i := slices.IndexFunc(addrs, func(p netip.Prefix) bool { return p.Addr().Is4() }); i >= 0 {
			own := addrs[i].Addr()
			r.current.Store(&own)
		}
	}
	r.gi.Out = func(packet []byte) {
		r.lastPacket.note()
		select {
		case r.fromNetwork <- slices.Clone(packet):
		default:
		}
	}
}

// command runs the command, on a network that is ready.
func (r *run) command(ctx context.Context, steps func(func(error))) (result Result, err error) {
	if r.current.Load() == nil || !r.gateway.IsValid() {
		return result, errors.New("the terminal needs a context with an IPv4 address, on the network's first APN")
	}
	r.first = *r.current.Load()
	box, err := openSandbox(ctx, r.first, r.gateway, r.Command)
	if err != nil {
		return result, err
	}
	out := newWayOut(ctx, box, &r.gi, r.gateway, r.Outbound)
	defer out.close()
	r.toCommand.Store(box.terminal)
	go readPackets(box.terminal, r.send)
	go out.serve(r.fromNetwork)

	before, began := r.status(ctx), time.Now()
	r.Driver.After(0, func() {
		steps(func(err error) {
			if err != nil {
				r.Notice(fmt.Sprint("the scenario has stopped, and the command goes on: ", err))
			}
		})
	})
	result, err = box.run(r.Signals)
	result.Time = time.Since(began)
	if !result.Interrupted {
		r.drain(out)
		result.Time = max(result.Time, r.lastPacket.time().Sub(began))
	}
	after := r.status(ctx)
	result.Up = after.BytesUp - min(before.BytesUp, after.BytesUp) // a terminal that has restarted counts from 0
	result.Down = after.BytesDown - min(before.BytesDown, after.BytesDown)
	result.Refused = out.refused.Load()
	return result, err
}

func (r *run) status(ctx context.Context) (s mt.Status) {
	r.Await(ctx, func(done func(stage.Outcome)) {
		r.phone.Inspect(func(m *mt.Terminal) { s = m.Status() })
		done(stage.Outcome{})
	})
	return s
}

// send takes a packet from the command.
func (r *run) send(packet []byte) {
	src, dst := inet.Addresses(packet)
	if src != r.first {
		return
	}
	r.lastPacket.note()
	if current := *r.current.Load(); current != src {
		inet.Readdress(packet, current, dst)
	}
	r.handset.In(packet)
}

// deliver gives the command a packet.
func (r *run) deliver(packet []byte) {
	device := r.toCommand.Load()
	src, dst := inet.Addresses(packet)
	if device == nil || !dst.Is4() {
		return
	}
	if dst != r.first {
		packet = slices.Clone(packet)
		inet.Readdress(packet, src, r.first)
	}
	_, _ = device.Write(packet) // it is lost, as any packet may be
}

// readPackets hands on each packet of a device, until that is closed. The packet is borrowed.
func readPackets(device *os.File, handle func([]byte)) {
	buffer := make([]byte, mtu)
	for {
		n, err := device.Read(buffer)
		if err != nil {
			return
		}
		handle(buffer[:n])
	}
}
