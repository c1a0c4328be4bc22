// Package replay plays one side of a capture against a node, and compares the answers by meaning.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// maxBytes bounds the memory of the messages that one replay holds. Each counts with its bytes and messageOverhead.
const maxBytes, messageOverhead = 1 << 30, 1024

// Options are the settings of a replay. The zero value plays against a built-in node.
type Options struct {
	driver.Options
	// Side is "bss" or "sgsn". The default is the BSS if the capture has one.
	Side string
	// Against is the live node, and From our own address. From defaults to one from which the node can be reached.
	Against, From netip.Addr
	// Gateway is where pings go at a live node. It defaults to that of the default network.
	Gateway netip.Addr
	// K and OPc are the subscribers' keys. They default to the test keys.
	K, OPc milenage.Block
	// Paced keeps the recorded times with a live node. A built-in one always has them, on the virtual clock.
	Paced bool
	Warn  func(frame int, err error)
	// Started, if not nil, is called when the replay has its sockets.
	Started func()
}

// A Result is what a replay found.
type Result struct {
	Side        string       `json:"side"`
	Sent        int          `json:"sent"`
	Compared    int          `json:"compared"`
	PassedOver  int          `json:"passed_over"`
	Differences []Difference `json:"differences"`
}

// A Difference is a field in which the node's answer is not the recorded one.
type Difference struct {
	Frame    int    `json:"frame"`
	Message  string `json:"message"`
	Field    string `json:"field"`
	Recorded string `json:"recorded"`
	Live     string `json:"live"`
}

func (d Difference) String() string {
	return fmt.Sprintf("frame %d: %s: %s: recorded %s, live %s", d.Frame, d.Message, d.Field, d.Recorded, d.Live)
}

// A Recording is the messages between the two sides of one link.
type Recording struct {
	Options
	messages []recorded
	newSide  func(*player) side
}

type recorded struct {
	trace.Message
	ours bool // sent by the side that we play
}

// Read reads a capture, and chooses the side.
func Read(ctx context.Context, capture io.Reader, o Options) (*Recording, error) {
	o.K = cmp.Or(o.K, milenage.TestK)
	o.OPc = cmp.Or(o.OPc, milenage.TestOPc)
	var all []trace.Message
	ctx, tooLarge := context.WithCancelCause(ctx)
	defer tooLarge(nil)
	size := 0
	d := &trace.Decoder{Keep: true, Warn: o.Warn, Emit: func(m *trace.Message) {
		if m.Link != trace.Gb && m.Protocol != trace.GTPv1 {
			return
		}
		all = append(all, *m)
		size = size + len(m.Raw) + len(m.Inner) + messageOverhead
		if size > maxBytes {
			tooLarge(fmt.Errorf("its messages take more than %d MiB: cut it with editcap", maxBytes>>20))
		}
	}}
	d.Card = milenage.New(o.K, o.OPc)
	if err := d.Read(ctx, capture); err != nil {
		return nil, err
	}
	between := func(link trace.Link, ours, theirs trace.Role) (list []recorded) {
		for _, m := range all {
			src, dst := d.Role(m.Src.Addr()), d.Role(m.Dst.Addr())
			if m.Link == link && (src == ours && dst == theirs || src == theirs && dst == ours) {
				list = append(list, recorded{m, src == ours})
			}
		}
		return list
	}
	r := &Recording{Options: o, messages: between(trace.Gb, trace.BSS, trace.SGSN), newSide: newBSS}
	switch {
	case o.Side == "sgsn" || o.Side == "" && r.messages == nil:
		r.Side = "sgsn"
		r.messages = between(trace.Gn, trace.SGSN, trace.GGSN)
		r.newSide = newSGSN
	case o.Side == "bss" || o.Side == "":
		r.Side = "bss"
	default:
		return nil, textfile.Unknown("side", o.Side, []string{"bss", "sgsn"})
	}
	if r.messages == nil {
		return nil, fmt.Errorf("nothing to replay as the %s: that needs a Create PDP Context Request on Gn, or a BSS on Gb", cmp.Or(o.Side, "bss or the sgsn"))
	}
	r.closeGaps()
	return r, nil
}

// maxGap outlasts every timer of a network. A longer silence is a clock that was set, or two captures joined.
const maxGap = 2 * time.Hour

func (r *Recording) closeGaps() {
	before, now := r.messages[0].Time, time.Duration(0)
	for i := range r.messages {
		m := &r.messages[i]
		now += min(max(m.Time-before, 0), maxGap)
		before = m.Time
		m.Time = now
	}
}

// Play plays the recording.
func (r *Recording) Play(ctx context.Context) (*Result, error) {
	p := newPlayer(r)
	var d driver.Driver = live.New(r.Options.Options)
	var built *network.Network
	var err error
	if r.Against.IsValid() {
		p.from, err = r.ownAddresses(ctx)
	} else {
		d = virtual.New(r.Options.Options)
		built, err = p.buildPeer(d)
		if built != nil {
			defer built.Close()
		}
	}
	if err != nil {
		return nil, err
	}
	stopped := d.Await(ctx, func(done func()) {
		p.done = done
		if built != nil {
			err = built.Start("hlr", "ggsn", "sgsn1")
		}
		if err == nil {
			_, err = d.Start("replay", p)
		}
		if err != nil {
			done()
		}
	})
	d.Close()
	err = cmp.Or(stopped, err)
	if err == nil && p.result.Compared == 0 {
		err = errors.New("the capture has no answer that can be compared")
	}
	return &p.result, err
}

// ownAddresses returns the addresses that we may use. On loopback there are many, so replays can run side by side.
func (r *Recording) ownAddresses(ctx context.Context) (list []netip.Addr, err error) {
	if r.From.IsValid() {
		return []netip.Addr{r.From}, nil
	}
	return live.AddressesTowards(ctx, r.Against)
}

// buildPeer makes the network that a capture implies: with the APNs and the subscribers that it shows to exist.
func (p *player) buildPeer(d driver.Driver) (*network.Network, error) {
	c := config.Default()
	c.APNs = nil
	c.SGSNs = c.SGSNs[:1]
	if err := p.side.describe(&c); err != nil {
		return nil, err
	}
	if len(c.APNs) == 0 {
		c.APNs = []config.APN{{Name: "unused", Pool: netip.MustParsePrefix("10.45.0.0/16")}}
	}
	p.Against = c.GGSN
	p.Paced = true
	p.builtIn = true
	if p.Side == "bss" {
		p.Against = c.SGSNs[0]
	}
	p.from = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 3, 1})}
	return network.New(network.Options{Config: &c, Driver: d})
}
