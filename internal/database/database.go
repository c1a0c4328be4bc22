// Package database is the database node: the one place where items are written. It commits a
// write only when nobody can read the old value any more.
package database

import (
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/dblink"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A Store keeps the items.
type Store interface {
	// Origin returns the number that names this database. One that has none yet takes the proposal.
	Origin(proposal uint32) (uint32, error)
	// Item returns an item, with version 0 if it does not exist.
	Item(scheme.ID) (scheme.Item, error)
	// Put durably writes an item, and returns its new version.
	Put(scheme.ID, []byte) (uint64, error)
	// TakeChanges empties some of the log of changes, made by anyone, and returns their IDs and versions.
	TakeChanges() ([]scheme.Item, error)
	// Horizon is how long after a crash of this node a cache may still be trusted.
	Horizon() (time.Duration, error)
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
	origin uint32

	server *server // nil while no validation server is connected
	// fences are what servers that are gone, and our own last life, may have left in caches.
	fences  []*fence
	horizon time.Duration // as stored
	writes  map[scheme.ID]*write
	queued  int // bytes of the values that wait
	poll    node.Timer
}

// New returns a database node.
func New(c Config) *Database { return &Database{config: c, writes: map[scheme.ID]*write{}} }

// Start implements [node.Node].
func (d *Database) Start(env *node.Env) (err error) {
	d.env = env
	// First the port, which keeps a second node away from the store.
	if err := env.Listen(netip.AddrPortFrom(d.config.Addr, dblink.Port), d.accept); err != nil {
		return err
	}
	if d.origin, err = d.config.Store.Origin(env.Rand.Uint32()); err != nil {
		return err
	}
	if d.horizon, err = d.config.Store.Horizon(); err != nil {
		return err
	}
	if d.horizon > 0 {
		d.raise(&fence{everything: true}, d.horizon)
	}
	return nil
}

func (d *Database) accept(s node.Stream) node.StreamHandler {
	c := &dblink.Conn{Env: d.env, Stream: s}
	c.Handle = func(m *dblink.Message) { d.handle(c, m) }
	c.Lost = func(error) {
		if d.server != nil && d.server.conn == c {
			d.loseServer()
		}
	}
	return c
}

func (d *Database) handle(c *dblink.Conn, m *dblink.Message) {
	fromServer := d.server != nil && d.server.conn == c
	switch {
	case m.Kind == dblink.Hello && !fromServer:
		d.greet(c, m)
	case m.Kind == dblink.Renew:
		if fromServer {
			d.renew()
		}
		c.Send(&dblink.Message{Kind: dblink.Grant})
	case m.Kind == dblink.Fetch:
		d.fetch(c, m, fromServer)
	case m.Kind == dblink.Put:
		d.put(c, m)
	case m.Kind == dblink.Ack && fromServer:
		d.acknowledged(m.ID)
	case m.Kind == dblink.Forget && fromServer:
		delete(d.server.held, m.ID)
	default:
		d.env.Drop("unexpected database message")
	}
}

func (d *Database) fetch(c *dblink.Conn, m *dblink.Message, fromServer bool) {
	item, err := d.config.Store.Item(m.ID)
	if err == nil && fromServer {
		d.env.Count("read", "for the VS")
		err = d.lend(item)
	}
	if err != nil {
		d.fail(c, m.Number, m.ID, err)
		return
	}
	item.Origin = d.origin
	c.Send(&dblink.Message{Kind: dblink.Item, Number: m.Number, Item: item})
}

func (d *Database) fail(c *dblink.Conn, number uint32, id scheme.ID, err error) {
	d.env.Log.Error("cannot serve an item", "id", id, "error", err)
	text := []byte(err.Error())
	c.Send(&dblink.Message{Kind: dblink.Failed, Number: number, Item: scheme.Item{ID: id, Value: text[:min(len(text), 1024)]}})
}
