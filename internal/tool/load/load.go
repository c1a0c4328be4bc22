// Package load plays many sessions against a GGSN, or many terminals against an SGSN, and measures the answers.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/node"
)

// Options are the settings of a load. [Options.Check] fills in those that are left out.
type Options struct {
	// Work is one of pings, sessions, contexts, attaches, terminals and sgsn-pings.
	Work          string
	Against, From netip.Addr
	Duration      time.Duration
	// Rate is in operations a second; 0 is as fast as they are answered.
	Rate     float64
	InFlight int
	// Count is how many subscribers are used, from IMSI on.
	Count   int
	IMSI    gsm.IMSI
	APN     gsm.APN
	K, OPc  milenage.Block
	Gateway netip.Addr
	// Sizes are those of the pings' IP packets, in turn.
	Sizes []int
	// Keep leaves the contexts or terminals at the node.
	Keep bool
	// Started, if not nil, is called when the load has its sockets.
	Started func()
	// Measuring, if not nil, is called as the measured phase begins and as it ends.
	Measuring func()
}

// Check fills in the defaults, and returns what is wrong.
func (o *Options) Check() error {
	network := config.Default()
	counts := map[string]int{"pings": 64, "sessions": 1000, "contexts": 1000, "attaches": 1000, "terminals": 1000, "sgsn-pings": 64}
	o.Work = cmp.Or(o.Work, "pings")
	if counts[o.Work] == 0 {
		return textfile.Unknown("work", o.Work, []string{"pings", "sessions", "contexts", "attaches", "terminals", "sgsn-pings"})
	}
	if o.onGb() {
		o.Against = cmp.Or(o.Against, network.SGSNs[0])
	}
	first, _ := gsm.ParseIMSI("001010000000001")
	o.Against = cmp.Or(o.Against, network.GGSN)
	o.Gateway = cmp.Or(o.Gateway, network.APNs[0].Pool.Addr().Next())
	o.Duration = cmp.Or(o.Duration, 10*time.Second)
	o.Count = cmp.Or(o.Count, counts[o.Work])
	o.InFlight = cmp.Or(o.InFlight, 64)
	o.IMSI = cmp.Or(o.IMSI, first)
	o.APN = cmp.Or(o.APN, "internet")
	o.K = cmp.Or(o.K, milenage.TestK)
	o.OPc = cmp.Or(o.OPc, milenage.TestOPc)
	if o.Sizes == nil {
		o.Sizes = []int{84}
	}
	if !o.isOfPings() { // a subscriber does one thing at a time
		o.InFlight = min(o.InFlight, o.Count)
	}
	if !o.Gateway.Is4() {
		return errors.New("the gateway needs an IPv4 address")
	}
	_, err := subscribers.NthIMSI(o.IMSI, o.Count-1)
	return err
}

func (o *Options) onGb() bool {
	return o.Work == "attaches" || o.Work == "terminals" || o.Work == "sgsn-pings"
}

func (o *Options) isOfPings() bool { return o.Work == "pings" || o.Work == "sgsn-pings" }

// A Result is the figures of the measured phase.
type Result struct {
	Work      string  `json:"work"`
	Seconds   float64 `json:"seconds"`
	Completed int     `json:"completed"`
	PerSecond float64 `json:"per_second"`
	// Lost got no answer in time, and Refused got one of the Causes.
	Lost    int            `json:"lost"`
	Refused int            `json:"refused"`
	Causes  map[string]int `json:"causes"`
	Latency Latency        `json:"latency_ms"`
}

// A role is the peer that a load plays. It opens its sockets, and returns its phases.
type role func(e *engine, from netip.Addr) ([]phase, error)

// Run makes the load. When ctx ends, it stops measuring and tidies up. progress is called about ten times a second.
func Run(ctx context.Context, d driver.Driver, o Options, progress func(elapsed time.Duration)) (*Result, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	e := &engine{Options: o, progress: progress, interrupted: ctx.Err, play: playSGSN, from: []netip.Addr{o.From}}
	if o.onGb() {
		e.play = playBSS
	}
	var err error
	if !o.From.IsValid() {
		if e.from, err = live.AddressesTowards(ctx, o.Against); err != nil {
			return nil, err
		}
	}
	var p driver.Process
	stopped := d.Await(context.WithoutCancel(ctx), func(done func()) {
		e.done = done
		if p, err = d.Start("load", e); err != nil {
			done()
		}
	})
	if err = cmp.Or(stopped, err); err != nil {
		return nil, err
	}
	p.Kill()
	e.result.Work = o.Work
	return &e.result, e.failure
}

// Start implements [node.Node].
func (e *engine) Start(env *node.Env) (err error) {
	e.env = env
	e.slots = make([]slot, e.InFlight)
	for _, from := range e.from {
		e.phases, err = e.play(e, from)
		if !errors.Is(err, live.ErrInUse) {
			break
		}
	}
	if err != nil {
		return err
	}
	if e.Started != nil {
		e.Started()
	}
	env.After(0, e.beginPhase)
	return nil
}

// unlimited is the count of a phase that ends with the duration.
const unlimited = math.MaxInt

func (e *engine) imsi(subscriber int) gsm.IMSI {
	imsi, _ := subscribers.NthIMSI(e.IMSI, subscriber)
	return imsi
}

func (e *engine) silence() error {
	if e.isOfPings() && e.measured {
		return fmt.Errorf("%v made the contexts, but no ping to %v was answered: name its gateway with --gateway", e.Against, e.Gateway)
	}
	return fmt.Errorf("no answer from %v: is the node running?", e.Against)
}
