// Package stage is a network with named terminals, and the commands that steer them. Scenarios,
// `plmn mt` and the web page all speak this one language. Only the driver's conductor may use it.
package stage

import (
	"context"
	"errors"
	"hash/crc32"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A Stage is a network and those who use it.
type Stage struct {
	*network.Network
	// Record, if not nil, gets each read and write as it ends.
	Record func(history.Op)
	Tally  history.Tally
	// Terminals is in the order in which they were added.
	Terminals []*Terminal

	groups  map[string][]*Terminal // each terminal is a group of one, too
	writers map[string]*writer     // by the name of their database node
	fills   int
	// peers has the address of each scripted peer, which a fault may name.
	peers      map[string]netip.Addr
	quirks     map[*network.Member]*rules
	linkFaults int
	spareReads []*read
}

// New returns a stage without terminals.
func New(n *network.Network) *Stage {
	return &Stage{
		Network: n, groups: map[string][]*Terminal{}, writers: map[string]*writer{},
		peers: map[string]netip.Addr{}, quirks: map[*network.Member]*rules{},
	}
}

// An Outcome is the result of a command.
type Outcome struct {
	Err         error
	Value       string
	Source      scheme.Source // of a read
	Version     uint64        // of a read or a write
	RTT         time.Duration // of a ping
	ContentType string        // of a read
}

// An Answer is an [Outcome] in JSON.
type Answer struct {
	OK          bool          `json:"ok"`
	Error       string        `json:"error,omitempty"`
	Value       *string       `json:"value,omitempty"`
	Source      scheme.Source `json:"source,omitempty"`
	Version     uint64        `json:"version,omitempty"`
	RTT         float64       `json:"rtt_ms,omitempty"`
	ContentType string        `json:"content_type,omitempty"`
}

// Answer returns the outcome of a verb in JSON. A read has a value even if it is empty.
func (o Outcome) Answer(verb string) Answer {
	if o.Err != nil {
		return Answer{Error: o.Err.Error()}
	}
	a := Answer{OK: true, Source: o.Source, Version: o.Version, ContentType: o.ContentType, RTT: float64(o.RTT.Microseconds()) / 1000}
	if o.Value != "" || verb == "get" {
		a.Value = &o.Value
	}
	return a
}

// Await runs an action as the conductor, and waits for its outcome. It is for use from outside, as are Up and Do.
func (s *Stage) Await(ctx context.Context, run func(done func(Outcome))) Outcome {
	outcome := make(chan Outcome, 1)
	err := s.Driver.Await(ctx, func(done func()) {
		run(func(o Outcome) {
			outcome <- o
			done()
		})
	})
	if err != nil {
		return Outcome{Err: err}
	}
	return <-outcome
}

// Up starts the named nodes, or all, and waits until they are in service.
func (s *Stage) Up(ctx context.Context, names ...string) error {
	return s.Await(ctx, func(done func(Outcome)) {
		if err := s.Start(names...); err != nil {
			done(Outcome{Err: err})
			return
		}
		s.WhenReady(func(err error) { done(Outcome{Err: err}) })
	}).Err
}

// Do runs a command, and waits for its outcome.
func (s *Stage) Do(ctx context.Context, line string) Outcome {
	return s.Await(ctx, func(done func(Outcome)) {
		if c, err := s.Parse(line); err != nil {
			done(Outcome{Err: err})
		} else {
			c.Run(done)
		}
	})
}

// finish records a read or a write. It counts one that finds no item as answered.
func (s *Stage) finish(op history.Op, item scheme.Item, err error) {
	op.Version = item.Version
	op.CRC = crc32.ChecksumIEEE(item.Value)
	if err != nil && !errors.Is(err, scheme.ErrNotFound) {
		op.Error = err.Error()
	}
	s.record(op)
}

func (s *Stage) record(op history.Op) {
	s.Journal.Place(&op)
	s.Tally.Add(&op)
	if s.Record != nil {
		s.Record(op)
	}
}

// Terminals is the name under which [Stage.Counts] sums all terminals.
const Terminals = "terminals"

// Counts returns what each node has counted, in all its lives.
func (s *Stage) Counts() map[string]map[node.Event]uint64 {
	all := map[string]map[node.Event]uint64{}
	add := func(name string, p driver.Process) {
		if all[name] == nil {
			all[name] = map[node.Event]uint64{}
		}
		p.Inspect(func(env *node.Env) {
			for e, n := range env.Counts() {
				all[name][e] += n
			}
		})
	}
	for _, m := range s.Lives() {
		add(m.Name, m)
	}
	for _, t := range s.Terminals {
		for _, p := range t.lives {
			add(Terminals, p)
		}
	}
	return all
}

func countIn(lives []driver.Process, e node.Event) (n uint64) {
	for _, p := range lives {
		p.Inspect(func(env *node.Env) { n += env.Counts()[e] })
	}
	return n
}

// AddPeer takes a name for a scripted peer.
func (s *Stage) AddPeer(name string, addr netip.Addr) error {
	err := s.checkName(name)
	if err == nil {
		s.peers[name] = addr
	}
	return err
}

// Group returns the terminals that a name stands for, if any.
func (s *Stage) Group(name string) []*Terminal { return s.groups[name] }

func (s *Stage) groupNames() []string { return slices.Sorted(maps.Keys(s.groups)) }
