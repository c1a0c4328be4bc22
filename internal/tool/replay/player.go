package replay

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

const (
	// patience is how long an answer may take. After maxSilences in a row, the node is taken to be gone.
	patience    = 3 * time.Second
	maxSilences = 3
	// calm lets the last message of a procedure arrive before a packet follows it on another path.
	calm = time.Millisecond
)

// A side knows how to say again what was recorded.
type side interface {
	// open binds the sockets.
	open() error
	// presume sets up what was there before the capture began.
	presume() error
	// play plays a message that is not the answer to one of ours.
	play(*recording.Message) reason
	// tidy ends what the replay has left open at the node.
	tidy()
}

// A player is the node that steps through a conversation. It sends nothing before the answers that were recorded ahead of it.
//
// Its script is a coroutine that runs inside the node's handlers, so that it reads from top to bottom.
// [player.wait] hands control back to the driver.
type player struct {
	*Replay
	env     *node.Env
	process driver.Process
	side    side
	from    []netip.Addr
	builtIn *builtIn // nil with live nodes
	// nodes has the recorded nodes that we play against, in the order of their addresses.
	nodes   []netip.Addr
	bearers map[*recording.Context]*bearer
	traffic

	// asked has the questions that have no live answer yet, and compared those that have a recorded one.
	asked    map[key]*question
	compared map[*recording.Message]*question
	silences int

	resume, stop, done func()
	yield              func(struct{}) bool
	stopped            bool
	timer              node.Timer

	result  Result
	failure error
}

// A bearer is the live twin of a recorded context.
type bearer struct {
	*recording.Context
	// refused is why a presumed context could not be had.
	refused reason
	live    peer.Bearer
	// sgsn is our end of Gn that has the context, when we play the SGSNs.
	sgsn *peer.GSN
	sapi llc.SAPI
	// request is the live SGSN's that awaits our answer, when we play the GGSN.
	request *liveRequest
}

// closed says why the bearer, which may be nil, cannot be used.
func (b *bearer) closed() reason {
	switch {
	case b == nil:
		return noContext
	case b.live.Open:
		return played
	}
	return cmp.Or(b.refused, noContext)
}

func newPlayer(r *Replay) *player {
	p := &player{
		Replay: r, result: Result{Side: r.Side, Differences: []Difference{}},
		bearers: map[*recording.Context]*bearer{}, asked: map[key]*question{}, compared: map[*recording.Message]*question{},
	}
	p.traffic = traffic{owners: map[netip.Addr][]*bearer{}, pings: map[key]*question{}}
	for _, c := range r.Contexts {
		p.bearers[c] = &bearer{Context: c}
		p.noteOwner(p.bearers[c])
	}
	p.findNodes()
	switch r.Side {
	case BSS:
		p.side = newBSS(p)
	case SGSN:
		p.side = newSGSN(p)
	default:
		p.side = newGGSN(p)
	}
	next, stop := iter.Pull(p.script)
	p.resume = func() { next() }
	p.stop = stop
	return p
}

// findNodes lists the nodes on the other side. On Gn, an address that only carries packets belongs to the node that has their context.
func (p *player) findNodes() {
	found := map[netip.Addr]bool{}
	for _, m := range p.Messages {
		switch {
		case p.Side == BSS:
			found[m.Far().Addr()] = true
		case m.Context == nil:
		case p.Side == SGSN:
			found[m.Context.Far] = true
		case m.IsData():
			found[m.Context.Near] = true
		default:
			found[m.Near().Addr()] = true
		}
	}
	p.nodes = slices.SortedFunc(maps.Keys(found), netip.Addr.Compare)
}

// number returns the place of a recorded node among the live ones.
func (p *player) number(recorded netip.Addr) int {
	n, found := slices.BinarySearchFunc(p.nodes, recorded, netip.Addr.Compare)
	if !found {
		return 0
	}
	return min(n, len(p.Against)-1)
}

// twin returns the live node for a recorded one.
func (p *player) twin(recorded netip.Addr) netip.Addr { return p.Against[p.number(recorded)] }

// bind calls open with each of our addresses that is left, until one is free. It uses that one up.
func (p *player) bind(open func(netip.Addr) error) error {
	err := errors.New("no address is left")
	for len(p.from) > 0 {
		err = open(p.from[0])
		p.from = p.from[1:]
		if !errors.Is(err, live.ErrInUse) {
			break
		}
	}
	return err
}

// Start implements [node.Node].
func (p *player) Start(env *node.Env) error {
	p.env = env
	if err := p.side.open(); err != nil {
		return err
	}
	if p.Started != nil {
		p.Started()
	}
	p.wake()
	return nil
}

func (p *player) script(yield func(struct{}) bool) {
	p.yield = yield
	p.failure = p.side.presume()
	start := p.env.Now()
	for _, m := range p.Messages {
		if p.stopped || p.failure != nil {
			break
		}
		if p.silences == maxSilences {
			p.result.count(fellSilent)
			continue
		}
		if p.compared[m] == nil && (p.Paced || p.builtIn != nil) {
			p.sleep(start.Add(m.Time).Sub(p.env.Now()))
		}
		p.result.count(p.step(m))
	}
	p.sleep(calm)
	if !p.stopped {
		p.side.tidy()
		p.sleep(calm)
		p.done()
	}
}

func (p *player) step(m *recording.Message) reason {
	switch q := p.compared[m]; {
	case q != nil:
		p.compare(m, q)
		return played
	case m.Ciphered:
		return ciphered
	case m.Protocol == "":
		return malformed
	case m.Repeat:
		return repeated
	}
	return p.side.play(m)
}

// leftOver is the reason for a message that a side has no part for.
func leftOver(m *recording.Message) reason {
	_, endsProcedure := trace.Procedure(nas.Type(m.Code))
	switch {
	case m.IsRoutine(), m.Request != nil && m.Request.IsNetworkRequest():
		return routine
	case m.Protocol == message.NAS && endsProcedure, m.Protocol == message.GTP && gtp.Type(m.Code).IsAnswer(), strings.HasSuffix(m.Name, "-ACK"):
		return unasked
	}
	return unplayable(m.Name)
}

// wait lets the nodes run until ready holds, and reports whether it did within the limit.
func (p *player) wait(limit time.Duration, ready func() bool) bool {
	deadline := p.env.Now().Add(limit)
	for !ready() {
		left := deadline.Sub(p.env.Now())
		if left <= 0 || p.stopped {
			return false
		}
		p.env.Set(&p.timer, left, p.resume)
		p.stopped = !p.yield(struct{}{})
	}
	return true
}

func (p *player) sleep(d time.Duration) { p.wait(d, func() bool { return false }) }

// wake has the script look again at what it waits for.
func (p *player) wake() { p.env.Set(&p.timer, 0, p.resume) }

// presumedAPN returns the APN under which a presumed context is asked for.
func (p *player) presumedAPN(b *bearer) gsm.APN {
	if p.builtIn != nil {
		return builtInAPN
	}
	return cmp.Or(b.APN, p.APN)
}

// presumedType returns the kinds of address that a presumed context needs.
func (b *bearer) presumedType() gsm.PDPType { return cmp.Or(b.Address.Type, gsm.IPv4) }

// silent is the error for a node that does not let the replay begin.
func silent(node netip.Addr, request string) error {
	return fmt.Errorf("%v has not answered the %s that the capture presumes within %v", node, request, patience)
}
