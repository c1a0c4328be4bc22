package replay

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/node"
)

const (
	// patience is how long an answer may take. After maxSilences in a row, the node is taken to be gone.
	patience    = 3 * time.Second
	maxSilences = 3
)

// A side knows one link: how to say again what was recorded, and what an answer means.
type side interface {
	// describe adds to a built-in network what the capture shows of the recorded one.
	describe(*config.Network) error
	open(from netip.Addr) error
	// send returns false for a message that cannot be played.
	send(*recorded) bool
	// expect returns the meaning of a recorded answer, with no key if it is not compared.
	expect(*recorded) answer
	// tidy ends what the replay has left open at the node.
	tidy()
}

// An answer is the meaning of a message, recorded or live.
type answer struct {
	key   string // the same for the two that are compared
	facts []trace.Field
	// matched, if not nil, is called on a recorded answer when the live one has come.
	matched func()
}

func (a *answer) add(name, value string) {
	a.facts = append(a.facts, trace.Field{Name: name, Value: value})
}

// A player is the node that steps through a recording. It sends nothing before the answers that were recorded ahead of it.
type player struct {
	Recording
	env     *node.Env
	side    side
	from    []netip.Addr
	builtIn bool
	pings

	next     int
	asked    map[string]int // the answers that may be expected
	inbox    map[string][]answer
	awaited  *answer
	silences int
	timer    node.Timer
	start    node.Time

	result Result

	done func()
}

func newPlayer(r *Recording) *player {
	p := &player{Recording: *r, asked: map[string]int{}, inbox: map[string][]answer{}}
	p.result = Result{Side: r.Side, Differences: []Difference{}}
	p.pings = pings{player: p, addresses: map[netip.Addr]netip.Addr{}}
	p.side = r.newSide(p)
	return p
}

// Start implements [node.Node].
func (p *player) Start(env *node.Env) (err error) {
	p.env = env
	p.start = env.Now()
	for _, from := range p.from {
		err = p.side.open(from)
		if !errors.Is(err, live.ErrInUse) {
			break
		}
	}
	if err == nil && p.Started != nil {
		p.Started()
	}
	env.Set(&p.timer, 0, p.step)
	return err
}

func (p *player) step() {
	for ; p.next < len(p.messages) && p.silences < maxSilences; p.next++ {
		m := &p.messages[p.next]
		if wait := p.start.Add(m.Time).Sub(p.env.Now()); m.ours && p.Paced && wait > 0 {
			p.env.Set(&p.timer, wait, p.step)
			return
		}
		if m.ours && p.side.send(m) {
			p.result.Sent++
			continue
		}
		var want answer
		if !m.ours {
			want = p.side.expect(m)
		}
		if p.asked[want.key] == 0 {
			p.result.PassedOver++
			continue
		}
		p.asked[want.key]--
		p.awaited = &want
		p.env.Set(&p.timer, patience, p.compare)
		p.check()
		return
	}
	p.side.tidy()
	p.env.Set(&p.timer, 0, p.done)
}

// ask notes that a message which we have sent will be answered under a key.
func (p *player) ask(key string) { p.asked[key]++ }

// hear takes a live answer.
func (p *player) hear(a answer) {
	if waiting := p.asked[a.key]; len(p.inbox[a.key]) < waiting || p.awaited != nil && p.awaited.key == a.key {
		p.inbox[a.key] = append(p.inbox[a.key], a)
		p.check()
	}
}

func (p *player) check() {
	if p.awaited != nil && len(p.inbox[p.awaited.key]) > 0 {
		p.env.Set(&p.timer, 0, p.compare)
	}
}

func (p *player) compare() {
	m, want := &p.messages[p.next], p.awaited
	p.awaited = nil
	p.result.Compared++
	if list := p.inbox[want.key]; len(list) == 0 {
		p.silences++
		p.differ(m, "answer", "one", "none within "+patience.String())
	} else {
		p.inbox[want.key] = list[1:]
		p.silences = 0
		if want.matched != nil {
			want.matched()
		}
		p.compareFacts(m, want.facts, list[0].facts)
	}
	p.next++
	p.step()
}

func (p *player) compareFacts(m *recorded, want, got []trace.Field) {
	value := func(facts []trace.Field, name string) string {
		if i := slices.IndexFunc(facts, func(f trace.Field) bool { return f.Name == name }); i >= 0 {
			return facts[i].Value
		}
		return ""
	}
	var seen []string
	for _, f := range slices.Concat(want, got) {
		was, is := value(want, f.Name), value(got, f.Name)
		if was != is && !slices.Contains(seen, f.Name) {
			p.differ(m, f.Name, cmp.Or(was, "none"), cmp.Or(is, "none"))
			seen = append(seen, f.Name)
		}
	}
}

func (p *player) differ(m *recorded, field, was, is string) {
	p.result.Differences = append(p.result.Differences, Difference{m.Frame, m.Name, field, was, is})
}
