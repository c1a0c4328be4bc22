package cacheproto

import (
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/node"
)

const (
	// fewPieces is how many a receiver asks for again when they may only be late.
	fewPieces = 2
	// stallLimit is how many times in a row a receiver asks in vain.
	stallLimit = 6
	// maxWait bounds the wait for a piece, in round trips.
	maxWait = 5
	// windowTime is how long a window should take, in round trips. In a shared cell windows shrink to
	// keep to it, or each receiver would wait behind the whole windows of all the others.
	windowTime = 4
)

// A reception is what the receiver knows of a transfer.
type reception struct {
	missing int
	heard   node.Time
	wait    time.Duration // for the next piece; longer in a cell that is shared
	stalls  int           // how often in a row it has asked in vain

	// The window that is under way.
	span    int // how many pieces it has
	last    int // the piece that ends it
	askedAt node.Time
	behind  uint32 // the number of the last Echo before it
}

// Progress returns when a new piece last came.
func (c *Carrier) Progress() node.Time { return c.progress }

// Receiving reports whether a long message is on its way in.
func (c *Carrier) Receiving() bool { return c.underWay() > 0 }

// underWay leaves out the transfers of messages that we have had. A stray copy of a piece opens one, which nobody serves.
func (c *Carrier) underWay() (n int) {
	for _, t := range c.incoming {
		if !slices.Contains(c.finished, t.sum) {
			n++
		}
	}
	return n
}

// collect takes a piece, and returns the message that it completes, or nil.
func (c *Carrier) collect(sum uint32, index, count int, data []byte, repair bool) []byte {
	t := find(c.incoming, sum)
	if t == nil {
		t = c.open(sum, index, count, repair)
	}
	if t == nil || count != len(t.pieces) {
		return nil
	}
	now := c.Env.Now()
	if t.stalls == 0 { // or the gap was of our own making
		t.wait = min(max(3*now.Sub(t.heard), c.Retry), maxWait*c.Retry)
	}
	t.heard = now
	if t.pieces[index] != nil {
		c.postpone(repair)
		return nil
	}
	t.pieces[index] = slices.Clone(data)
	t.missing--
	t.stalls = 0
	c.progress = now
	if repair && (t.missing == 0 || index == t.last) {
		c.resize(t)
		c.ask(t, t.span)
	}
	if t.missing > 0 {
		c.await(t, repair)
		return nil
	}
	c.end(&c.incoming, t)
	c.finished = append(c.finished[max(0, len(c.finished)-MaxTransfers):], sum)
	return slices.Concat(t.pieces...)
}

// open begins to receive a message. It returns nil if there is no use in that, or no room.
func (c *Carrier) open(sum uint32, index, count int, repair bool) *transfer {
	late := index >= opening // it is a copy from a transfer that has ended
	unexpected := c.Expected != nil && c.underWay() >= c.Expected()
	if repair && (late || unexpected) {
		c.postpone(repair)
		return nil
	}
	t := &transfer{sum: sum, pieces: make([][]byte, count)}
	t.reception = reception{
		missing: count, heard: c.Env.Now(),
		span: opening, last: min(opening, count) - 1, askedAt: c.sentAt, behind: c.echoes,
	}
	if !c.admit(&c.incoming, t) {
		c.Env.Drop("no room for a long message")
		return nil
	}
	return t
}

// resize sets the next window by how long the last one took.
func (c *Carrier) resize(t *transfer) {
	took := max(c.Env.Now().Sub(t.askedAt), 1)
	fits := time.Duration(t.span) * windowTime * c.Retry / took
	t.span = int(min(max(fits, 1), window))
}

// postpone starts every wait again after a needless piece, since those that we need may be queued behind it.
func (c *Carrier) postpone(repair bool) {
	for _, t := range c.incoming {
		t.heard = c.Env.Now()
		c.progress = c.Env.Now()
		c.await(t, repair)
	}
}

func (c *Carrier) await(t *transfer, repair bool) {
	if c.Echoed != nil {
		c.Env.Set(&t.timer, c.lifetime(), func() { c.end(&c.incoming, t) })
		return
	}
	c.Env.Set(&t.timer, t.wait, func() {
		if !c.stall(t) {
			return
		}
		t.wait = min(2*t.wait, maxWait*c.Retry)
		c.await(t, repair)
		if repair {
			c.ask(t, fewPieces)
		}
	})
}

// Repair asks again for the pieces that were asked for before an Echo, and have not come. It reports whether there were any.
func (c *Carrier) Repair(echo uint32) (asked bool) {
	for _, t := range slices.Clone(c.incoming) {
		if t.behind < echo && c.stall(t) {
			c.ask(t, t.span)
			asked = true
		}
	}
	return asked
}

// Prod asks again for a few pieces of each transfer, which may only be late.
func (c *Carrier) Prod() {
	for _, t := range slices.Clone(c.incoming) {
		if c.stall(t) {
			c.ask(t, min(fewPieces, t.span))
		}
	}
}

// stall counts a wait in which no piece came. It reports whether the transfer goes on.
func (c *Carrier) stall(t *transfer) bool {
	t.stalls++
	if t.stalls == stallLimit {
		c.end(&c.incoming, t)
	}
	return t.stalls < stallLimit
}

// ask names the first pieces that are missing. Naming none lets the sender forget the message.
func (c *Carrier) ask(t *transfer, most int) {
	t.askedAt = c.Env.Now()
	t.behind = c.echoes
	var wanted []uint32
	for i := 0; i < len(t.pieces) && len(wanted) < most; i++ {
		if t.pieces[i] == nil {
			wanted = append(wanted, uint32(i))
			t.last = i
		}
	}
	c.Emit(varint.AppendSet(varint.AppendFixed([]byte{byte(More)}, t.sum), wanted))
}
