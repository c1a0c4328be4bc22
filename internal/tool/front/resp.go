package front

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/tidwall/redcon"

	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

const (
	// maxCommand is how much may come before a command is whole. It leaves room for a clear error about a value that is too long.
	maxCommand = 4 * scheme.MaxSize
	// flushAt is how much of the replies to a pipeline is gathered before it is sent.
	flushAt = 64 << 10
)

// A command is what one of Redis does. It has from least to most arguments behind its name.
type command struct {
	least, most int
	run         func(c *client, args [][]byte)
}

// maxKeys is how many keys one command may name.
const maxKeys = 10_000

// A client is one connection.
type client struct {
	ctx      context.Context
	conn     net.Conn
	patience time.Duration
	// hint is for one who sends an unknown command.
	hint string
	out  []byte
	// pending is how much has come since the last whole command.
	pending int
	// resp3 says that it has asked for version 3 of the protocol, and done that the connection is to end.
	resp3, done bool
}

// serveRESP serves some commands, and those that clients send on connecting, until ctx ends.
func serveRESP(ctx context.Context, l *serve.Listener, own map[string]command, hint string) error {
	commands := greetings()
	maps.Copy(commands, own)
	ctx, cancel := context.WithCancel(ctx)
	var clients sync.WaitGroup
	defer clients.Wait()
	defer cancel()
	context.AfterFunc(ctx, func() { _ = l.Close() })
	seats := make(chan struct{}, l.MaxConnections)
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil { // such as too many open files, which passes
			time.Sleep(10 * time.Millisecond)
			continue
		}
		c := &client{ctx: ctx, conn: conn, patience: l.Patience, hint: hint}
		select {
		case seats <- struct{}{}:
			clients.Go(func() {
				c.serve(commands)
				<-seats
			})
		default:
			c.fail(errors.New("max number of clients reached"))
			c.hangUp()
		}
	}
}

func (c *client) serve(commands map[string]command) {
	defer context.AfterFunc(c.ctx, func() { _ = c.conn.Close() })()
	defer c.hangUp()
	in := redcon.NewReader(c)
	for !c.done {
		batch, err := readCommands(in)
		if err != nil {
			if !errors.Is(err, io.EOF) {
				c.fail(err)
			}
			return
		}
		c.pending = 0
		for _, each := range batch {
			if !c.done && len(each.Args) > 0 {
				c.dispatch(commands, each.Args)
			}
		}
		c.flush()
	}
}

// readCommands turns into an error what the library's parser panics on, such as a length near 2^63.
func readCommands(in *redcon.Reader) (batch []redcon.Command, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("protocol error: a length is out of range")
		}
	}()
	return in.ReadCommands()
}

// Read serves the parser, and bounds what that holds. A client may be idle for ever, but not in the middle of a command.
func (c *client) Read(b []byte) (int, error) {
	if c.pending > maxCommand {
		return 0, fmt.Errorf("a command of over %d bytes: a value has up to %d", maxCommand, scheme.MaxSize)
	}
	if c.pending > 0 {
		_ = c.conn.SetReadDeadline(time.Now().Add(c.patience)) // the read fails too
		defer func() { _ = c.conn.SetReadDeadline(time.Time{}) }()
	}
	n, err := c.conn.Read(b[:min(len(b), maxCommand+1-c.pending)])
	c.pending += n
	return n, err
}

func (c *client) dispatch(commands map[string]command, args [][]byte) {
	name := strings.ToLower(string(args[0]))
	known, ok := commands[name]
	switch {
	case name == "post" || name == "host:": // a web page is trying to reach this port
		c.done = true
	case !ok:
		c.fail(fmt.Errorf("unknown command %.32q: %s", name, c.hint))
	case len(args)-1 < known.least || len(args)-1 > known.most:
		c.fail(fmt.Errorf("wrong number of arguments for '%s' command", name))
	default:
		known.run(c, args[1:])
	}
	if len(c.out) >= flushAt {
		c.flush()
	}
}

func (c *client) flush() {
	if len(c.out) == 0 {
		return
	}
	_ = c.conn.SetWriteDeadline(time.Now().Add(c.patience)) // the write fails too
	if _, err := c.conn.Write(c.out); err != nil {
		c.done = true
	}
	c.out = c.out[:0]
	if cap(c.out) > 2*flushAt {
		c.out = nil
	}
}

func (c *client) hangUp() {
	c.flush()
	_ = c.conn.Close() // nothing is left to say
}

func (c *client) fail(err error)     { c.out = redcon.AppendError(c.out, "ERR "+err.Error()) }
func (c *client) ok()                { c.out = redcon.AppendOK(c.out) }
func (c *client) number(n int)       { c.out = redcon.AppendInt(c.out, int64(n)) }
func (c *client) array(n int)        { c.out = redcon.AppendArray(c.out, n) }
func (c *client) text(text string)   { c.out = redcon.AppendBulkString(c.out, text) }
func (c *client) bytes(value []byte) { c.out = redcon.AppendBulk(c.out, value) }

func (c *client) null() {
	if c.resp3 {
		c.out = append(c.out, "_\r\n"...)
	} else {
		c.out = redcon.AppendNull(c.out)
	}
}

// pairs begins a map.
func (c *client) pairs(n int) {
	if c.resp3 {
		c.out = fmt.Appendf(c.out, "%%%d\r\n", n)
	} else {
		c.array(2 * n)
	}
}

// value replies with the outcome of a read.
func (c *client) value(value []byte, err error) {
	switch {
	case errors.Is(err, scheme.ErrNotFound):
		c.null()
	case err != nil:
		c.fail(err)
	default:
		c.bytes(value)
	}
}

// count replies with how many of some keys an action has found. It acts on none if one is no key.
func (c *client) count(keys [][]byte, action func(key string) error) {
	for _, key := range keys {
		if _, err := record.ParseKey(string(key)); err != nil {
			c.fail(err)
			return
		}
	}
	found := 0
	for _, key := range keys {
		err := action(string(key))
		if err == nil {
			found++
		} else if !errors.Is(err, scheme.ErrNotFound) {
			c.fail(err)
			return
		}
	}
	c.number(found)
}
