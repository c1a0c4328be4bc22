package gsup

import (
	"errors"
	"time"

	"github.com/plmn/plmn/internal/wire/framing"
	"github.com/plmn/plmn/node"
)

// pingInterval is how often an end tests a quiet connection. Two quiet intervals break it.
const pingInterval = 20 * time.Second

// A Conn is one end of a GSUP connection, and the handler of its stream.
type Conn struct {
	Env    *node.Env
	Stream node.Stream
	// Name is the client's name: set by a client, and learnt by a server before Ready.
	Name   string
	Server bool

	// Ready is called once the client has named itself.
	Ready func()
	// Handle gets each message, which is borrowed.
	Handle func(*Message)
	// Malformed, if not nil, gets what could be read of a bad message.
	Malformed func(*Message, error)
	// Lost is called once, when the connection has ended or could not be made.
	Lost func(error)

	frames    framing.Buffer
	in        Message
	out, body []byte
	ready     bool
	quiet     int
	keepalive node.Timer
}

// Opened implements [node.StreamHandler].
func (c *Conn) Opened() {
	if c.Server {
		c.control(IdentityGet, IdentityRequest())
	}
	c.Env.Set(&c.keepalive, pingInterval, c.test)
}

func (c *Conn) test() {
	c.quiet++
	if c.quiet > 2 {
		c.Closed(errors.New("the peer does not answer pings"))
		return
	}
	if c.quiet == 2 {
		c.control(Ping, nil)
	}
	c.Env.Set(&c.keepalive, pingInterval, c.test)
}

// Received implements [node.StreamHandler].
func (c *Conn) Received(data []byte) {
	c.quiet = 0
	if err := c.frames.Feed(Framing, data, c.handleFrame); err != nil {
		c.Closed(err)
	}
}

// Closed implements [node.StreamHandler].
func (c *Conn) Closed(err error) {
	c.keepalive.Stop()
	c.Stream.Close()
	c.Lost(err)
}

func (c *Conn) handleFrame(b []byte) error {
	f, err := DecodeFrame(b)
	switch {
	case err != nil:
		c.Env.Malformed(err)
	case f.IsGSUP():
		c.handleMessage(f.Data)
	case f.Stream != StreamControl:
		c.Env.Drop("unknown IPA stream")
	case f.Kind == Ping:
		c.control(Pong, nil)
	case f.Kind == IdentityGet && !c.Server:
		c.control(Identity, IdentityOf(c.Name))
		c.control(IdentityAck, nil)
		c.becomeReady()
	case f.Kind == Identity && c.Server && !c.ready:
		c.Name = NameIn(f.Data)
		c.becomeReady()
	case f.Kind == IdentityAck && c.Server:
		c.control(IdentityAck, nil)
	}
	return nil
}

func (c *Conn) handleMessage(b []byte) {
	err := c.in.Decode(b)
	if err == nil {
		c.Handle(&c.in)
		return
	}
	c.Env.Malformed(err)
	if c.Malformed != nil {
		c.Malformed(&c.in, err)
	}
}

func (c *Conn) becomeReady() {
	if !c.ready {
		c.ready = true
		c.Ready()
	}
}

// Send sends a message.
func (c *Conn) Send(m *Message) {
	c.body = m.Append(c.body[:0])
	c.SendBytes(c.body)
}

// SendBytes sends an encoded message.
func (c *Conn) SendBytes(b []byte) { c.write(Frame{StreamOsmocom, KindGSUP, b}) }

func (c *Conn) control(kind byte, data []byte) { c.write(Frame{StreamControl, kind, data}) }

func (c *Conn) write(f Frame) {
	c.out = f.Append(c.out[:0])
	c.Stream.Write(c.out)
}
