package database

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A Client is a node that writes and reads items at the database node. It connects when it is first used.
type Client struct {
	// From may be the zero address, which leaves the choice to the host.
	From, Database netip.Addr

	env     *node.Env
	conn    *dblink.Conn
	open    bool
	unsent  []*dblink.Message
	number  uint32
	pending map[uint32]func(record.Item, error)
	// A write may wait for a long lease, so it has no time limit. The node must answer Renew meanwhile.
	silent int
	probe  node.Timer
}

// ErrUnknownOutcome is wrapped by the error for a request whose answer was lost. A write may or may not have been made.
var ErrUnknownOutcome = errors.New("lost the database node before it answered")

// Start implements [node.Node].
func (c *Client) Start(env *node.Env) error {
	c.env = env
	c.pending = map[uint32]func(record.Item, error){}
	return nil
}

// Put writes an item. done gets its new version.
func (c *Client) Put(content record.Content, done func(record.Item, error)) {
	if err := content.Check(); err != nil {
		done(record.Item{}, err)
		return
	}
	c.request(about(dblink.Put, content), done)
}

// Delete removes an item. If there is none, done gets [scheme.ErrNotFound].
func (c *Client) Delete(key record.Key, done func(record.Item, error)) {
	c.request(about(dblink.Delete, record.Content{Key: key}), done)
}

// Get reads an item.
func (c *Client) Get(key record.Key, done func(record.Item, error)) {
	c.request(about(dblink.Fetch, record.Content{Key: key}), done)
}

// List reads a page of the items from an ID on. The value that done gets is for [record.DecodeEntries].
func (c *Client) List(from record.ID, done func(record.Item, error)) {
	c.request(&dblink.Message{Kind: dblink.List, Item: record.Item{ID: from}}, done)
}

func about(k dblink.Kind, content record.Content) *dblink.Message {
	return &dblink.Message{Kind: k, Item: record.Item{ID: content.Key.ID(), Value: content.Encode()}}
}

func (c *Client) request(m *dblink.Message, done func(record.Item, error)) {
	c.number++
	m.Number = c.number
	c.pending[c.number] = done
	if c.open {
		c.conn.Send(m)
	} else {
		c.unsent = append(c.unsent, m)
	}
	if c.conn == nil {
		c.conn = &dblink.Conn{Env: c.env, Ready: c.opened, Handle: c.handle, Lost: c.lost}
		c.conn.Stream = c.env.Dial(c.From, netip.AddrPortFrom(c.Database, dblink.Port), c.conn)
	}
	if !c.probe.Running() {
		c.silent = 0
		c.env.Set(&c.probe, dblink.RenewInterval, c.checkAlive)
	}
}

func (c *Client) opened() {
	for _, m := range c.unsent {
		c.conn.Send(m)
	}
	c.open = true
	c.unsent = nil
}

func (c *Client) checkAlive() {
	if len(c.pending) == 0 {
		return
	}
	c.silent++
	if c.silent >= int(dblink.Patience/dblink.RenewInterval) {
		c.conn.Closed(fmt.Errorf("silent for %v", dblink.Patience))
		return
	}
	c.env.Set(&c.probe, dblink.RenewInterval, c.checkAlive)
	if c.open {
		c.conn.Send(&dblink.Message{Kind: dblink.Renew})
	}
}

func (c *Client) handle(m *dblink.Message) {
	c.silent = 0
	done := c.pending[m.Number]
	if done == nil {
		return
	}
	delete(c.pending, m.Number)
	item := m.Item
	item.Value = slices.Clone(m.Value)
	switch {
	case m.Kind == dblink.Failed:
		done(record.Item{}, fmt.Errorf("the database node says: %s", m.Value))
	case item.Version == 0 && m.Kind != dblink.Found:
		done(item, scheme.ErrNotFound)
	default:
		done(item, nil)
	}
}

func (c *Client) lost(cause error) {
	err := fmt.Errorf("no database node at %v: start one with `plmn up` (%w)", netip.AddrPortFrom(c.Database, dblink.Port), cause)
	if c.open {
		err = fmt.Errorf("%w (%w)", ErrUnknownOutcome, cause)
	}
	pending := c.pending
	c.conn = nil
	c.open = false
	c.unsent = nil
	c.pending = map[uint32]func(record.Item, error){}
	c.probe.Stop()
	for _, number := range slices.Sorted(maps.Keys(pending)) {
		pending[number](record.Item{}, err)
	}
}
