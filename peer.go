package plmn

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
)

// PeerOptions are the settings of a [Peer].
type PeerOptions struct {
	// Name defaults to "peer". As is "sgsn", "ggsn", "bss", "mt" or "hlr".
	Name, As string
	// Addr defaults to that of the network's GGSN or HLR for those roles, and to one of its own for the others.
	Addr netip.Addr
	// IMSI is the subscriber that its messages are about. It defaults to 001010000000900.
	IMSI string
	// Obliging makes it answer requests by itself.
	Obliging bool
}

// A Peer sends and expects single messages, as the peers of a scenario do.
type Peer struct {
	network *Network
	name    string
}

// A Message has the names that scenarios and `plmn trace --json` use.
type Message struct {
	Name string
	// Fields has values by their paths, such as "cause", "qos_profile.traffic_class" or "gsn_address#2".
	Fields map[string]string
	// Omit names the fields that are left out of a message to send, or must be absent from one that is expected.
	Omit []string
	// To names the node that a message goes to, and Context the PDP context that it is about. Both may be empty.
	To, Context string
}

func (m Message) tree() (tree yamlfile.Tree) {
	for _, path := range slices.Sorted(maps.Keys(m.Fields)) {
		tree = append(tree, yamlfile.Leaf{Path: path, Text: m.Fields[path]})
	}
	return tree
}

// Peer adds a peer. A terminal's cell is in service when it returns, and an SGSN has connected to an HLR.
func (n *Network) Peer(ctx context.Context, o PeerOptions) (*Peer, error) {
	spec := script.PeerSpec{Name: cmp.Or(o.Name, "peer"), Address: o.Addr, Obliging: o.Obliging, Unplanned: true}
	err := spec.As.UnmarshalText([]byte(o.As))
	if err == nil && o.IMSI != "" {
		spec.IMSI, err = gsm.ParseIMSI(o.IMSI)
	}
	if err = cmp.Or(err, spec.Check()); err != nil {
		return nil, err
	}
	err = n.stage.Await(ctx, func(done func(stage.Outcome)) {
		if err := n.cast.Add(spec); err != nil {
			done(stage.Outcome{Err: err})
			return
		}
		n.cast.Start(func(err error) { done(stage.Outcome{Err: err}) })
	}).Err
	if err != nil {
		return nil, err
	}
	return &Peer{n, spec.Name}, nil
}

// Send sends a valid message, with the given changes.
func (p *Peer) Send(ctx context.Context, m Message) error {
	_, err := p.exchange(ctx, p.sending(m), nil)
	return err
}

// Ask sends a request, and returns the answer, whatever its cause. It waits for up to 5 s.
func (p *Peer) Ask(ctx context.Context, m Message) (Message, error) {
	return p.exchange(ctx, p.sending(m), new(script.Await))
}

// Expect returns the next message with a name, and fails if its fields are not as given. It waits for up to 5 s.
func (p *Peer) Expect(ctx context.Context, m Message) (Message, error) {
	return p.exchange(ctx, nil, &script.Await{At: p.name, Message: m.Name, Fields: m.tree(), Absent: m.Omit})
}

// ExpectSilence fails if a message has come since the last was sent, or comes within a time.
func (p *Peer) ExpectSilence(ctx context.Context, d time.Duration) error {
	_, err := p.exchange(ctx, nil, &script.Await{At: p.name, Silence: max(d, 1)})
	return err
}

func (p *Peer) sending(m Message) *script.Send {
	return &script.Send{From: p.name, To: m.To, Message: m.Name, Context: m.Context, Fields: m.tree(), Omit: m.Omit}
}

func (p *Peer) exchange(ctx context.Context, send *script.Send, await *script.Await) (Message, error) {
	var x *script.Exchange
	err := p.network.stage.Await(ctx, func(done func(stage.Outcome)) {
		var err error
		if x, err = p.network.cast.Compile(send, await, 0); err != nil {
			done(stage.Outcome{Err: err})
			return
		}
		x.Run(done)
	}).Err
	if err != nil || x.Got.Protocol == "" {
		return Message{}, err
	}
	got := Message{Name: x.Got.String(), Fields: map[string]string{}}
	for _, f := range x.Got.Fields() {
		got.Fields[f.Path.String()] = f.IE().Written()
	}
	return got, nil
}
