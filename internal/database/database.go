// Package database is the database node: the one place where items are written. It commits a
// write only when nobody can read the old value any more.
package database

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A Store keeps the items. After any error, the node calls nothing but Claim until that succeeds.
type Store interface {
	// Claim makes this node the store's only one, once no earlier write can still be under way.
	// It returns how long the caches of another node may still answer.
	Claim() (wait time.Duration, err error)
	// Check returns an error unless the claim still holds, and the log has had every change.
	Check() error
	// Read hands visit those of some items that exist.
	Read(ids []scheme.ID, visit func(scheme.Item)) error
	// Put durably writes an item, and returns its new version. One that fails may have been made all the same.
	Put(scheme.ID, []byte) (uint64, error)
	// TakeChanges returns a page of the log of what others have changed, and whether another follows.
	TakeChanges() (ids []scheme.ID, more bool, err error)
	// SetHorizon stores how long after the end of this node a cache may still answer.
	SetHorizon(time.Duration) error
}

// Config is the settings of the node.
type Config struct {
	Addr  netip.Addr
	Store Store
}

// Database is the node.
type Database struct {
	config Config
	env    *node.Env

	server *server // nil while no validation server is connected
	// fences are what servers that are gone, and other database nodes, may have left in caches.
	fences  []*fence
	horizon time.Duration // as stored
	writes  map[scheme.ID]*write
	queued  int // bytes of the values that wait

	doubt doubt
	poll  node.Timer
}

// New returns a database node.
func New(c Config) *Database { return &Database{config: c, writes: map[scheme.ID]*write{}} }

// Start implements [node.Node].
func (d *Database) Start(env *node.Env) error {
	d.env = env
	if err := env.Listen(netip.AddrPortFrom(d.config.Addr, dblink.Port), d.accept); err != nil {
		return err
	}
	return d.claim()
}

func (d *Database) accept(s node.Stream) node.StreamHandler {
	c := &dblink.Conn{Env: d.env, Stream: s}
	c.Handle = func(m *dblink.Message) {
		if d.isServer(c) {
			d.handleServer(m)
		} else {
			d.handle(c, m)
		}
	}
	c.Lost = func(error) {
		if d.isServer(c) {
			d.loseServer()
		}
	}
	return c
}

func (d *Database) isServer(c *dblink.Conn) bool { return d.server != nil && d.server.conn == c }

// handle serves what any client may ask.
func (d *Database) handle(c *dblink.Conn, m *dblink.Message) {
	switch m.Kind {
	case dblink.Hello:
		d.greet(c, m)
	case dblink.Renew:
		c.Send(&dblink.Message{Kind: dblink.Grant})
	case dblink.Fetch:
		d.fetch(c, m)
	case dblink.Put:
		d.put(c, m)
	default:
		d.env.Drop("unexpected database message")
	}
}

func (d *Database) handleServer(m *dblink.Message) {
	s := d.server
	s.heard(d.env.Now())
	switch m.Kind {
	case dblink.Hello:
		d.env.Drop("unexpected database message")
	case dblink.Renew:
		s.renewing = true
		d.Poll()
		d.grant()
	case dblink.Grant: // it answers a challenge, for which it was enough to hear it
	case dblink.Ack:
		d.acknowledged(m.ID)
	case dblink.Forget:
		delete(s.held, m.ID)
	default:
		d.handle(s.conn, m)
	}
}

func (d *Database) fetch(c *dblink.Conn, m *dblink.Message) {
	item, err := d.read(m.ID)
	if err == nil && d.isServer(c) {
		d.env.Count("read", "for the VS")
		err = d.lend(item)
	}
	if err != nil {
		d.fail(c, m.Number, m.ID, err)
		return
	}
	c.Send(&dblink.Message{Kind: dblink.Item, Number: m.Number, Item: item})
}

// read returns an item, with version 0 if it does not exist.
func (d *Database) read(id scheme.ID) (scheme.Item, error) {
	item := scheme.Item{ID: id}
	if d.doubt.cause != nil {
		return item, d.doubt.cause
	}
	if err := d.config.Store.Read([]scheme.ID{id}, func(found scheme.Item) { item = withOrigin(found) }); err != nil {
		d.distrust(err)
		return item, err
	}
	return item, checkSize(item.Value) // a user may have rebuilt the table without its limit
}

func withOrigin(item scheme.Item) scheme.Item {
	item.Origin = cacheproto.Fingerprint(item.Value)
	return item
}

func checkSize(value []byte) error {
	if len(value) > scheme.MaxValue {
		return fmt.Errorf("a value of %d bytes: the limit is %d", len(value), scheme.MaxValue)
	}
	return nil
}

func (d *Database) fail(c *dblink.Conn, number uint32, id scheme.ID, err error) {
	const maxText = 1024
	d.env.Log.Error("cannot serve an item", "id", id, "error", err)
	text := []byte(err.Error())
	c.Send(&dblink.Message{Kind: dblink.Failed, Number: number, Item: scheme.Item{ID: id, Value: text[:min(len(text), maxText)]}})
}
