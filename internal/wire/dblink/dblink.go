// Package dblink is the protocol of the database node, over TCP. The validation server and
// writers both speak it. docs/cache-protocol.md specifies it.
package dblink

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/framing"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/node"
)

// Port is the TCP port of the database node.
const Port = 7302

const (
	// Lease is how long a Grant lets the validation server trust its copies, counted from its Renew.
	Lease = 3 * time.Second
	// RenewInterval is how often it asks, while it has any.
	RenewInterval = time.Second
	// Patience is how long either client waits for a Grant before it gives the connection up.
	Patience = 10 * time.Second
)

// Kind is the protocol's version in three bits, then the type.
type Kind uint8

// The kinds of version 1.
const (
	Hello   Kind = 0x21 // VS: I am the validation server, and grant leases of this length
	Renew   Kind = 0x22 // to the node: may I go on using my copies? To the VS: are you there?
	Grant   Kind = 0x23
	Fetch   Kind = 0x24 // read an item; from the VS, also: tell me before it changes
	Item    Kind = 0x25
	Updated Kind = 0x26 // to the VS: this item is about to change
	Ack     Kind = 0x27 // VS: nobody can read the old value any more
	Forget  Kind = 0x28 // VS: I no longer hold this item
	Put     Kind = 0x29
	Written Kind = 0x2a
	Failed  Kind = 0x2b // answers Fetch or Put, with the reason
	Refused Kind = 0x2c // answers Hello, with the reason
	Delete  Kind = 0x2d // is answered by Written, with version 0 if there was no such item
	Lookup  Kind = 0x2e // which ID has the name in the value?
	List    Kind = 0x2f // which items are there, from this ID on?
	Found   Kind = 0x30 // answers Lookup with the ID, which is 0 if there is no such item, and List with a page

	lastKind = Found
)

func (k Kind) String() string {
	if k < Hello || k > lastKind {
		return fmt.Sprintf("version %d type %d", k>>5, k&0x1f)
	}
	return [...]string{
		"Hello", "Renew", "Grant", "Fetch", "Item", "Updated", "Ack", "Forget", "Put", "Written", "Failed", "Refused", "Delete", "Lookup", "List", "Found",
	}[k-Hello]
}

// A Message is one frame: four bytes of length, the kind, then the fields of that kind.
type Message struct {
	Kind Kind
	// Number ties an answer to its request.
	Number uint32
	record.Item
	// Of Hello:
	Lease      time.Duration
	AllUpdates bool
	// Names says that the server knows the IDs of names.
	Names bool
}

// The flags of Hello.
const flagAllUpdates, flagNames = 1, 2

// Framing cuts the stream into messages.
var Framing = framing.Rule{Header: 4, Max: record.MaxEncoded + 64, Size: func(h []byte) int {
	return 4 + int(min(binary.BigEndian.Uint32(h), 1<<30))
}}

// HasID reports whether messages of this kind name an item.
func (k Kind) HasID() bool { return k >= Fetch && k != Refused }

func (k Kind) hasNumber() bool  { return k == Fetch || k == Item || k >= Put && k != Refused }
func (k Kind) hasVersion() bool { return k == Item || k == Written }

// Append appends the frame.
func (m *Message) Append(b []byte) []byte {
	start := len(b)
	b = append(b, 0, 0, 0, 0, byte(m.Kind))
	if m.Kind == Hello {
		b = append(varint.Append(b, uint64(m.Lease.Milliseconds())), 0)
		if m.AllUpdates {
			b[len(b)-1] |= flagAllUpdates
		}
		if m.Names {
			b[len(b)-1] |= flagNames
		}
	}
	if m.Kind.hasNumber() {
		b = varint.Append(b, uint64(m.Number))
	}
	if m.Kind.HasID() {
		b = varint.Append(b, uint64(m.ID))
	}
	if m.Kind.hasVersion() {
		b = varint.AppendFixed(varint.Append(b, m.Version), m.Origin)
	}
	b = append(b, m.Value...)
	binary.BigEndian.PutUint32(b[start:], uint32(len(b)-start-4))
	return b
}

// Decode reads one whole frame into m, which then aliases it.
func (m *Message) Decode(frame []byte) error {
	r := varint.Reader{Data: frame}
	r.Fixed("length")
	*m = (Message{Kind: Kind(r.Byte("kind"))})
	if r.Err == nil && (m.Kind < Hello || m.Kind > lastKind) {
		return fmt.Errorf("database link: %v is not known", m.Kind)
	}
	if m.Kind == Hello {
		m.Lease = time.Duration(r.Uint("lease", uint64(cacheproto.MaxLease.Milliseconds()))) * time.Millisecond
		flags := r.Byte("flags")
		m.AllUpdates = flags&flagAllUpdates != 0
		m.Names = flags&flagNames != 0
	}
	if m.Kind.hasNumber() {
		m.Number = r.Uint32("number")
	}
	if m.Kind.HasID() {
		m.ID = record.ID(r.Uint("ID", uint64(record.LastID)))
	}
	if m.Kind.hasVersion() {
		m.Version = r.Uint64("version")
		m.Origin = r.Fixed("origin")
	}
	m.Value = r.Rest()
	if r.Err != nil {
		return fmt.Errorf("database link: %v: %w", m.Kind, r.Err)
	}
	return nil
}

// A Conn is one end of a connection, and the handler of its stream.
type Conn struct {
	Env    *node.Env
	Stream node.Stream
	// Ready, if not nil, is called when the connection is open.
	Ready func()
	// Handle gets each message, which is borrowed.
	Handle func(*Message)
	// Lost is called once, when the connection has ended or could not be made.
	Lost func(error)

	frames framing.Buffer
	closed bool
	in     Message
	out    []byte
}

// Opened implements [node.StreamHandler].
func (c *Conn) Opened() {
	if c.Ready != nil {
		c.Ready()
	}
}

// Received implements [node.StreamHandler].
func (c *Conn) Received(data []byte) {
	err := c.frames.Feed(Framing, data, func(frame []byte) error {
		err := c.in.Decode(frame)
		if err == nil && !c.closed {
			c.Handle(&c.in)
		}
		return err
	})
	if err != nil {
		c.Env.Malformed(err)
		c.Closed(err)
	}
}

// Closed implements [node.StreamHandler]. The owner calls it too, to give the connection up.
func (c *Conn) Closed(err error) {
	if !c.closed {
		c.closed = true
		c.Stream.Close()
		c.Lost(err)
	}
}

// Send sends a message.
func (c *Conn) Send(m *Message) {
	c.out = m.Append(c.out[:0])
	c.Stream.Write(c.out)
}

// Tell sends a message that names nothing but an item.
func (c *Conn) Tell(k Kind, id record.ID) { c.Send(&Message{Kind: k, Item: record.Item{ID: id}}) }
