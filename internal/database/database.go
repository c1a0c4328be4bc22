// Package database is the database node: the one place where items are written. It commits a
// write only when nobody can read the old value any more.
package database

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
)

// A Store keeps the items. After any error, the node calls nothing but Claim until that succeeds.
type Store interface {
	// Claim makes this node the store's only one, once no earlier write can still be under way.
	// It returns how long the caches of another node may still answer.
	Claim() (wait time.Duration, err error)
	// Check returns an error unless the claim still holds, and the log has had every change.
	Check() error
	// Read hands visit those of some items that exist.
	Read(ids []record.ID, visit func(record.Item)) error
	// Put durably writes an item, and returns its new version. One that fails may have been made all the same.
	Put(record.ID, []byte) (uint64, error)
	// Delete durably removes an item, and reports whether there was one. For a name, the value is an envelope without data.
	Delete(id record.ID, value []byte) (bool, error)
	// Find returns the ID of a name, or 0 if it has never had one, and whether its item exists.
	Find(name string) (id record.ID, exists bool, err error)
	// Reserve returns the ID of a name, which it gives one if need be. No other name will get it.
	Reserve(name string) (record.ID, error)
	// List returns up to [record.MaxListed] items, in the order of their IDs and from one on.
	List(from record.ID) ([]record.Entry, error)
	// TakeChanges returns a page of the log of what others have changed, and whether another follows.
	TakeChanges() (ids []record.ID, more bool, err error)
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
	writes  map[record.ID]*write
	queued  int // bytes of the values that wait

	// hasLentNames says that caches may know the ID of a name from this node.
	hasLentNames bool

	doubt doubt
	poll  node.Timer
}

// New returns a database node.
func New(c Config) *Database { return &Database{config: c, writes: map[record.ID]*write{}} }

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
	case dblink.Put, dblink.Delete:
		d.put(c, m)
	case dblink.Lookup:
		d.lookUp(c, m)
	case dblink.List:
		d.list(c, m)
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
	id, err := d.identify(m)
	item := record.Item{ID: id}
	if err == nil {
		item, err = d.read(id)
	}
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
func (d *Database) read(id record.ID) (record.Item, error) {
	item := record.Item{ID: id}
	if d.doubt.cause != nil {
		return item, d.doubt.cause
	}
	if err := d.config.Store.Read([]record.ID{id}, func(found record.Item) { item = withOrigin(found) }); err != nil {
		d.distrust(err)
		return item, err
	}
	if item.Version == 0 {
		return item, nil
	}
	_, err := validate(id, item.Value) // a user may have rebuilt the table without its limits
	return item, err
}

func withOrigin(item record.Item) record.Item {
	item.Origin = cacheproto.Fingerprint(item.Value)
	return item
}

// validate decodes a value that keeps to the limits.
func validate(id record.ID, value []byte) (record.Content, error) {
	c, err := record.Decode(id, value)
	return c, cmp.Or(err, c.Check())
}

func (d *Database) fail(c *dblink.Conn, number uint32, id record.ID, err error) {
	const maxText = 1024
	d.env.Log.Error("cannot serve an item", "id", id, "error", err)
	text := []byte(err.Error())
	c.Send(&dblink.Message{Kind: dblink.Failed, Number: number, Item: record.Item{ID: id, Value: text[:min(len(text), maxText)]}})
}
