// Package replay plays one side of a capture against a node, and compares the answers by meaning.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// The sides that can be played.
const (
	BSS  = "bss"
	SGSN = "sgsn"
	GGSN = "ggsn"
)

// Options are the settings of a replay. The zero value plays against built-in nodes.
type Options struct {
	driver.Options
	// Side is [BSS], [SGSN] or [GGSN]. The default is the first of those that the capture can serve.
	Side string
	// Against has the live nodes, one for each recorded node in the order of their addresses. The last serves for the rest.
	Against []netip.Addr
	// From is our own address. It defaults to one from which the first node can be reached.
	From netip.Addr
	// Gateway is where the user's packets go at a live node. It defaults to that of the default network.
	Gateway netip.Addr
	// APN is the one that a live node is asked for, where the capture does not have a context's own. It defaults to "internet".
	APN gsm.APN
	// K and OPc are the subscribers' keys. They default to the test keys.
	K, OPc milenage.Block
	// Paced keeps the recorded times with a live node. A built-in one always has them, on the virtual clock.
	Paced bool
	Comparison
	Ports trace.Ports
	Warn  func(frame int, err error)
	// Started, if not nil, is called when the replay has its sockets.
	Started func()
}

// ErrNothing is wrapped by the error for a capture that has nothing to play, or nothing to compare.
var ErrNothing = errors.New("nothing to replay")

// A Replay is a conversation, and how it is to be played.
type Replay struct {
	Options
	*recording.Conversation
}

// Read reads a capture, and chooses the side.
func Read(ctx context.Context, capture io.Reader, o Options) (*Replay, error) {
	o.K = cmp.Or(o.K, milenage.TestK)
	o.OPc = cmp.Or(o.OPc, milenage.TestOPc)
	o.APN = cmp.Or(o.APN, recording.DefaultAPN)
	if sides := []string{BSS, SGSN, GGSN}; o.Side != "" && !slices.Contains(sides, o.Side) {
		return nil, textfile.Unknown("side", o.Side, sides)
	}
	d := &trace.Decoder{Warn: o.Warn, Ports: o.Ports}
	d.Card = milenage.New(o.K, o.OPc)
	whole, err := recording.Read(ctx, capture, d, trace.Everything)
	if err != nil {
		return nil, err
	}
	r := &Replay{o, &whole.Gn}
	r.Side = cmp.Or(o.Side, bestSide(whole))
	if r.Side == BSS {
		r.Conversation = &whole.Gb
	}
	if len(r.Messages) == 0 {
		return nil, nothingFor(o.Side, d)
	}
	r.checkKeys(d.Card)
	return r, nil
}

// bestSide prefers the BSS, since that tries the most of a network.
func bestSide(r *recording.Recording) string {
	hasContexts := slices.ContainsFunc(r.Gn.Messages, func(m *recording.Message) bool {
		return m.Context != nil && (m.Answer != nil || m.IsUserPacket())
	})
	if r.Gb.HasTerminals() || len(r.Gb.Messages) > 0 && !hasContexts {
		return BSS
	}
	return SGSN
}

func nothingFor(side string, d *trace.Decoder) error {
	lack := "no message between a BSS and an SGSN, or between an SGSN and a GGSN"
	switch side {
	case BSS:
		lack = "no message between a BSS and an SGSN"
	case SGSN, GGSN:
		lack = "no message between an SGSN and a GGSN"
	}
	return fmt.Errorf("%w: the capture has %s%s", ErrNothing, lack, strings.TrimSuffix("\n"+d.SkipReport(), "\n"))
}

func (r *Replay) checkKeys(keys *milenage.Keys) {
	for _, m := range r.Messages {
		if m.IsNAS(nas.AttachAccept) && !m.Subscriber.WrongKey && !m.Subscriber.Fits(keys) {
			r.Warn(m.Frame, errors.New("the recorded subscriber had other keys than those given: a live HLR must have the given ones"))
			return
		}
	}
}

// Play plays the conversation, once.
func (r *Replay) Play(ctx context.Context) (*Result, error) {
	p := newPlayer(r)
	var d driver.Driver
	var err error
	if len(r.Against) > 0 {
		d = live.New(r.Options.Options)
		p.from, err = r.ownAddresses(ctx)
	} else {
		d = virtual.New(r.Options.Options)
		p.builtIn, err = newBuiltIn(p, d)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	stopped := d.Await(ctx, func(done func()) {
		p.done = done
		if p.builtIn != nil {
			err = p.builtIn.start()
		}
		if err == nil {
			p.process, err = d.Start("replay", p)
		}
		if err != nil {
			done()
		}
	})
	d.Close()
	p.stop()
	err = cmp.Or(stopped, err, p.failure, p.builtIn.close())
	result := p.finish()
	if err == nil && result.Compared == 0 && p.packetsSent == 0 {
		err = fmt.Errorf("%w: the capture has no answer that can be compared\n%s", ErrNothing, strings.TrimSpace(result.String()))
	}
	return result, err
}

// ownAddresses returns the addresses that we may use. On loopback there are many, so replays can run side by side.
func (r *Replay) ownAddresses(ctx context.Context) (list []netip.Addr, err error) {
	node := r.Against[0]
	switch {
	case r.From.IsValid():
		return []netip.Addr{r.From}, nil
	case r.Side == GGSN && node.Is4() && node.IsLoopback(): // where the default network has its GGSN
		return []netip.Addr{netip.AddrFrom4([4]byte{127, node.As4()[1], 0, 2})}, nil
	}
	return live.AddressesTowards(ctx, node)
}
