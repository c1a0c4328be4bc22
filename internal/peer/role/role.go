// Package role is a peer that a script steers. It plays an SGSN, a GGSN, a BSS, a terminal or an HLR.
//
// For any kind of message it drafts a valid one, which the script may change at will before it is sent. It follows
// what is sent and heard, so that the next draft has the right numbers, tunnels and temporary identities.
package role

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// A Role is the part that a peer plays.
type Role string

// The roles.
const (
	SGSN Role = "sgsn"
	GGSN Role = "ggsn"
	BSS  Role = "bss"
	MT   Role = "mt" // a terminal, with a BSS of its own
	HLR  Role = "hlr"
)

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Role) UnmarshalText(text []byte) error {
	*r = Role(strings.ToLower(string(text)))
	if r.Speaks() == nil {
		return fmt.Errorf("role %.64q: need sgsn, ggsn, bss, mt or hlr", text)
	}
	return nil
}

// Speaks returns the protocols of a role.
func (r Role) Speaks() []message.Protocol {
	return map[Role][]message.Protocol{
		SGSN: {message.GTP, message.GSUP},
		GGSN: {message.GTP},
		BSS:  {message.NS, message.BSSGP},
		MT:   {message.NAS, message.SNDCP, message.LLC, message.BSSGP, message.NS},
		HLR:  {message.GSUP},
	}[r]
}

// Sends returns the kind of message that a role sends under a name.
func (r Role) Sends(name string) (message.Kind, error) {
	return message.Find(name, nas.Uplink, r.Speaks()...)
}

// Hears returns the kind of message that a role hears under a name.
func (r Role) Hears(name string) (message.Kind, error) {
	return message.Find(name, nas.Downlink, r.Speaks()...)
}

// Config is the settings of a peer.
type Config struct {
	Name string
	Role Role
	Addr netip.Addr
	// SGSN, GGSN and HLR are where a request goes if the script does not say. Port, unless 0, is the other end's on Gb or GSUP.
	SGSN, GGSN, HLR netip.Addr
	Port            uint16
	// OffGn keeps an SGSN that speaks only GSUP from binding the ports of GTP.
	OffGn bool
	// Cell is that of a BSS or a terminal. Its identity also names the NS-VC and the BVC.
	Cell gsm.Cell

	// What the drafts are about:
	IMSI    gsm.IMSI
	K, OPc  milenage.Block
	APN     gsm.APN
	Gateway netip.Addr

	// Obliging makes the peer answer each request as a willing node would. Any peer answers what keeps a link up.
	Obliging bool
	// Knows says which subscribers an obliging HLR has.
	Knows func(gsm.IMSI) bool
}

// A Peer is the node. Its methods are for use within its handlers.
type Peer struct {
	Config
	// Hear gets each message.
	Hear func(*Heard)
	// Holds reports whether the script will see to a message, so that the peer must not answer it.
	Holds func(message.Kind) bool

	env   *node.Env
	keys  *milenage.Keys
	sides map[message.Protocol]side
	all   []side
	// last has the newest message of each kind, which the draft of an answer refers to.
	last map[message.Kind]*Heard
	// sent is the last message of [Peer.Send], and repeat sends its bytes again.
	sent   message.Message
	repeat func()
}

// A side is a peer's end of one interface.
type side interface {
	start() error
	// ready reports whether the link is up, and idle whether no request of the peer's own is open.
	ready() bool
	idle() bool
	draft(*Order) message.Message
	// send completes a message, and returns a function that sends the same bytes again.
	send(*Order, *message.Message) (again func(), err error)
	leave()
}

// A Heard is a message that has come.
type Heard struct {
	message.Message
	From netip.AddrPort
	At   node.Time
	// Fault says what is wrong with it, if it is malformed.
	Fault error
	// Upkeep is set for what only keeps a link up.
	Upkeep bool
}

// An Order says what to send.
type Order struct {
	Kind message.Kind
	// To, if valid, takes the place of the node that the message would go to.
	To netip.Addr
	// Context tells apart the PDP contexts of one peer.
	Context string
	// Changes are made to the draft.
	Changes []ie.Field
	// Tail follows the elements. Raw, if not nil, takes the place of the whole message.
	Tail, Raw []byte
}

// bytes returns what is sent for an encoded message.
func (o *Order) bytes(encoded []byte) []byte {
	if o.Raw != nil {
		return o.Raw
	}
	return append(encoded, o.Tail...)
}

// Start implements [node.Node].
func (p *Peer) Start(env *node.Env) error {
	p.env = env
	p.keys = milenage.New(p.K, p.OPc)
	p.sides = map[message.Protocol]side{}
	p.last = map[message.Kind]*Heard{}
	switch p.Role {
	case BSS, MT:
		p.add(&gb{Peer: p}, p.Role.Speaks()...)
	case HLR:
		p.add(&gr{Peer: p}, message.GSUP)
	case SGSN:
		p.add(&gr{Peer: p}, message.GSUP)
		fallthrough
	case GGSN:
		if !p.OffGn {
			p.add(newGn(p), message.GTP)
		}
	}
	for _, s := range p.all {
		if err := s.start(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Peer) add(s side, protocols ...message.Protocol) {
	p.all = append(p.all, s)
	for _, protocol := range protocols {
		p.sides[protocol] = s
	}
}

// Ready reports whether a terminal's cell is in service, or an SGSN has connected to an HLR. The other roles are always ready.
func (p *Peer) Ready() bool {
	return !slices.ContainsFunc(p.all, func(s side) bool { return !s.ready() })
}

// Idle reports whether all that [Peer.Leave] has asked is answered.
func (p *Peer) Idle() bool {
	return !slices.ContainsFunc(p.all, func(s side) bool { return !s.idle() })
}

// Send sends a message, and returns it as it was sent.
func (p *Peer) Send(o Order) (message.Message, error) {
	m, again, err := p.transmit(&o)
	if o.Raw != nil { // the draft says nothing of those bytes
		m.List = nil
	}
	p.sent = m
	p.repeat = again
	return m, err
}

func (p *Peer) transmit(o *Order) (m message.Message, again func(), err error) {
	s := p.sides[o.Kind.Protocol]
	if s == nil {
		return m, nil, fmt.Errorf("%s does not speak %s", p.Name, o.Kind.Protocol)
	}
	m = s.draft(o)
	if m.List, err = m.With(o.Changes...); err != nil {
		return m, nil, err
	}
	again, err = s.send(o, &m)
	return m, again, err
}

// Again sends the bytes of the last [Peer.Send] once more.
func (p *Peer) Again() (message.Message, error) {
	if p.repeat == nil {
		return p.sent, errors.New("nothing has been sent that could be repeated")
	}
	p.repeat()
	return p.sent, nil
}

// Leave ends the peer's contexts and its attachment, and makes it forget them.
func (p *Peer) Leave() {
	for _, s := range p.all {
		s.leave()
	}
	p.repeat = nil
	clear(p.last)
}

// tell sends a message of the peer's own accord.
func (p *Peer) tell(kind message.Kind, changes ...ie.IE) {
	o := &Order{Kind: kind}
	for _, e := range changes {
		o.Changes = append(o.Changes, ie.Field{Path: ie.Path{{Def: e.Def}}, Value: e.Value})
	}
	if _, _, err := p.transmit(o); err != nil {
		p.env.Log.Error("a peer cannot answer", "message", kind, "error", err)
	}
}

// note passes a message on to the script, and reports whether the peer is to answer it.
func (p *Peer) note(h Heard) (answer bool) {
	h.Message = h.Clone()
	h.At = p.env.Now()
	p.last[h.Kind] = &h
	held := p.Holds(h.Kind)
	p.Hear(&h)
	return h.Fault == nil && !held && (h.Upkeep || p.Obliging)
}

// stocked returns some elements with the values that stock has for them, or else with zeros.
func stocked(defs []*ie.Def, stock func(*ie.Def) []byte) (l ie.List) {
	for _, d := range defs {
		value := stock(d)
		if value == nil {
			value = make([]byte, d.Size)
		}
		l = append(l, d.Of(value))
	}
	return l
}
