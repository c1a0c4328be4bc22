// Package scheme is the interface between the network and a cache scheme.
//
// A scheme has two halves that share no memory. The [Server] runs in the validation server, and a
// [Client] in each terminal. They exchange messages of their own making, which the network
// carries through every layer of GPRS, and may lose, repeat or reorder. Like nodes, both halves
// take their time and their timers from the network, and borrow the bytes that they are handed.
//
// A scheme knows items by their numbers. For items with names, the network runs a second instance of both halves.
package scheme

import (
	"errors"
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/node"
)

// An ID names an item.
type ID = uint32

// MaxSize is the size of the largest item. The value of one that has a name is up to 771 bytes longer, since it holds that too.
const MaxSize = 1 << 20

// MaxValue is the size of the largest item that a database node of any release takes.
const MaxValue = 64 << 10

// An Item is one version of a record of the database.
type Item struct {
	ID ID
	// Version rises with each write, and falls only when a backup is restored. It is 0 for an item that does not exist.
	Version uint64
	// Origin tells apart two values that have one version, because they are from two databases or from before and after
	// a restore. It is a fingerprint of the value. A copy is current if both its version and its origin are.
	Origin uint32
	Value  []byte
}

// A Source is where the value of a read came from.
type Source string

// The three levels.
const (
	FromTerminal Source = "mt"
	FromServer   Source = "vs"
	FromDatabase Source = "db"
)

// A Result is the outcome of a read.
type Result struct {
	Item
	Source Source
	Err    error
}

// The ways in which a read fails.
var (
	ErrNotFound = errors.New("no such item")
	ErrDatabase = errors.New("the database could not be read")
	ErrNoAnswer = errors.New("no answer from the validation server, so the value cannot be trusted")
)

// A Scheme makes the two halves.
type Scheme struct {
	Name string
	// NewServer is called for each connection to the database, and again if names are used. What an earlier server knew is lost.
	NewServer func(Network) Server
	NewClient func(Link) Client
	// Lease is the longest that a client trusts its cache without hearing from the server, if the
	// scheme bounds that. After a crash, writes wait so long.
	Lease time.Duration
	// Wait is how much longer than for the network a read may have to wait, as for a periodic report.
	Wait time.Duration
	// AllUpdates asks for [Server.Updated] on every write, and not only for items that were fetched.
	AllUpdates bool
	// About says in a sentence what the scheme does, for a study's report.
	About string
}

// A Server is the network's half.
type Server interface {
	// Receive gets a message. The sender is known by its tunnel, and cannot be forged.
	Receive(from gsm.IMSI, message []byte)
	// Updated says that an item is about to change. The write takes effect when commit is called,
	// and any Fetch after that call sees it.
	Updated(id ID, commit func())
	// Online says that a terminal can be reached after an absence, or at another SGSN.
	Online(gsm.IMSI)
}

// Clock is time as a half sees it.
type Clock interface {
	Now() node.Time
	// Set makes t call fire after d, in place of whatever it was set to.
	Set(t *node.Timer, d time.Duration, fire func())
	// Retry is how long a round trip over this radio may take before a loss is likely.
	Retry() time.Duration
	// Random returns the node's next random number.
	Random() uint32
	// Malformed counts and logs a message that did not decode.
	Malformed(error)
}

// Network is what the validation server offers a [Server].
type Network interface {
	Clock
	// Send sends to one terminal, if it has a context.
	Send(to gsm.IMSI, message []byte)
	// Groupcast asks IsOnline for each terminal, and sends once in each cell that has any of them.
	// Other terminals there hear it too. told, if not nil, gets each terminal that it was sent to.
	Groupcast(to []gsm.IMSI, message []byte, told func(gsm.IMSI))
	// Broadcast sends once in every cell.
	Broadcast(message []byte)
	// Station returns the SGSN that serves a terminal, or the zero address if that is not known.
	Station(gsm.IMSI) netip.Addr
	// Fetch reads an item. Calls for one item that overlap share one read of the database. done may keep the value.
	Fetch(id ID, done func(Item, error))
	// Forget says that the server needs no more updates of an item until it fetches it again.
	Forget(id ID)
	// Current reports whether the database has vouched lately for what the server has fetched.
	// While it has not, the database may write without waiting for the server.
	Current() bool
}

// A Client is the terminal's half.
type Client interface {
	// Get reads an item, and calls done once, at once or later.
	Get(id ID, done func(Result))
	Receive(message []byte)
	// Wake says that the terminal can be reached again, after an attach, a move or a loss of coverage.
	Wake()
	// Leave says that the terminal will detach once done is called.
	Leave(done func())
}

// Link is what a terminal offers a [Client].
type Link interface {
	Clock
	// Cache returns the terminal's table. Entries that were kept on disk are in it, with false marks.
	Cache() *Cache
	// Send sends once, if the terminal has a context.
	Send(message []byte)
	// Insist sends a request, and repeats it when it or its answer is lost, until stop is called. The server
	// must answer at once, or take a repeat. In a busy cell requests wait their turn. If the terminal's patience
	// ends first, Insist calls giveUp; for an answer that is on its way it waits longer, so that it can be cached.
	Insist(message []byte, giveUp func(error)) (stop func())
}
