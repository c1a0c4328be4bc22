package cacheproto

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/varint"
	"github.com/plmn/plmn/node"
)

const (
	// MaxDatagram fills three LLC frames, with its IP and UDP headers.
	MaxDatagram = 1460
	maxBody     = MaxDatagram - crc32.Size
	pieceSize   = maxBody - 10
	maxPieces   = 1024
	// MaxMessage is the longest message.
	MaxMessage = maxPieces * pieceSize
	// window is how many pieces travel before the receiver asks for more. It fits a cell's queue.
	window = 8
	// opening is how many travel unasked. It is small, since each repeat of a request gets them again.
	opening = 2
	// MaxTransfers is how many long messages may be under way in each direction.
	MaxTransfers = 8
	// stallLimit is how many times in a row a receiver asks in vain.
	stallLimit = 6
	// maxWait bounds the wait for a piece, in round trips.
	maxWait = 5
)

// A Carrier takes messages of any length to one peer. A long one goes in pieces, a window at a
// time, and the receiver asks for those that it lacks. Every scheme uses it.
type Carrier struct {
	Env *node.Env
	// Retry is how long to wait for a piece before asking again.
	Retry time.Duration
	Emit  func(datagram []byte)
	// Budget is how many more bytes may be held, by all carriers that share it.
	Budget *int
	// Expected, if not nil, returns how many long messages may be on their way in. More are answers to repeated requests.
	Expected func() int

	outgoing []*transfer
	incoming []*transfer
	finished []uint32 // the last few that came in
	progress node.Time
}

type transfer struct {
	// sum is the message's CRC-32, and names the transfer. A counter would not do: after the sender
	// has restarted, it could join the pieces of two messages.
	sum     uint32
	pieces  [][]byte
	missing int
	last    int // the piece that ends the window
	stalls  int
	heard   node.Time
	wait    time.Duration // for the next piece; longer in a cell that is shared
	timer   node.Timer
}

// maxUnsealed is the longest datagram that fits the smallest LLC frame. SNDCP numbers packets from 0
// in each context and at each SGSN, so it can join segments of two longer ones. These end in a CRC-32.
const maxUnsealed = 100

func seal(body []byte) []byte {
	if len(body) <= maxUnsealed {
		return body
	}
	return varint.AppendFixed(slices.Clip(body), crc32.ChecksumIEEE(body))
}

// Unseal checks a datagram, and returns it without its CRC.
func Unseal(datagram []byte) ([]byte, error) {
	switch end := len(datagram) - crc32.Size; {
	case len(datagram) == 0:
		return nil, errors.New("cache: empty datagram")
	case len(datagram) <= maxUnsealed:
		return datagram, nil
	case crc32.ChecksumIEEE(datagram[:end]) == binary.BigEndian.Uint32(datagram[end:]):
		return datagram[:end], nil
	}
	return nil, errors.New("cache: the datagram's CRC is wrong")
}

// Split cuts a message into datagrams. A broadcast sends them all, and repairs nothing.
func Split(message []byte) (datagrams [][]byte) {
	if len(message) <= maxBody {
		return [][]byte{seal(message)}
	}
	sum, count := crc32.ChecksumIEEE(message), (len(message)+pieceSize-1)/pieceSize
	for data := range slices.Chunk(message, pieceSize) {
		head := varint.Append(varint.AppendFixed([]byte{byte(Piece)}, sum), uint64(len(datagrams)), uint64(count))
		datagrams = append(datagrams, seal(append(head, data...)))
	}
	return datagrams
}

// Send sends a message, which may be lost.
func (c *Carrier) Send(message []byte) {
	if len(message) <= maxBody {
		c.Emit(seal(message))
		return
	}
	t := &transfer{sum: crc32.ChecksumIEEE(message), pieces: Split(message)}
	if same := find(c.outgoing, t.sum); same != nil {
		c.end(&c.outgoing, same)
	}
	if len(t.pieces) > maxPieces || !c.admit(&c.outgoing, t) {
		c.Env.Drop("no room for a long message")
		return
	}
	c.keep(t)
	for _, piece := range t.pieces[:opening] {
		c.Emit(piece)
	}
}

func (c *Carrier) admit(list *[]*transfer, t *transfer) bool {
	if len(*list) == MaxTransfers {
		c.end(list, (*list)[0])
	}
	if *c.Budget < len(t.pieces)*MaxDatagram {
		return false
	}
	*c.Budget -= len(t.pieces) * MaxDatagram
	*list = append(*list, t)
	return true
}

func (c *Carrier) end(list *[]*transfer, t *transfer) {
	t.timer.Stop()
	*c.Budget += len(t.pieces) * MaxDatagram
	*list = slices.DeleteFunc(*list, func(u *transfer) bool { return u == t })
}

func (c *Carrier) keep(t *transfer) {
	c.Env.Set(&t.timer, (window+stallLimit)*maxWait*c.Retry, func() { c.end(&c.outgoing, t) })
}

func find(list []*transfer, sum uint32) *transfer {
	if i := slices.IndexFunc(list, func(t *transfer) bool { return t.sum == sum }); i >= 0 {
		return list[i]
	}
	return nil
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

// Receive takes a datagram, and returns the message that it is or completes, or nil.
// With repair false, for a broadcast, it never asks for a piece.
func (c *Carrier) Receive(datagram []byte, repair bool) ([]byte, error) {
	datagram, err := Unseal(datagram)
	if err != nil {
		return nil, err
	}
	kind := Kind(datagram[0])
	if kind != Piece && kind != More {
		return datagram, nil
	}
	r := varint.Reader{Data: datagram[1:]}
	sum := r.Fixed("transfer")
	if kind == More {
		if wanted := r.Set("pieces", nil); r.Err == nil {
			c.resend(sum, wanted)
			return nil, nil
		}
		return nil, fmt.Errorf("cache: More: %w", r.Err)
	}
	index, count := int(r.Uint("index", maxPieces-1)), int(r.Uint("count", maxPieces))
	data := r.Rest()
	switch {
	case r.Err != nil:
		return nil, fmt.Errorf("cache: Piece: %w", r.Err)
	case index >= count || len(data) == 0 || len(data) > pieceSize:
		return nil, fmt.Errorf("cache: Piece %d of %d with %d bytes", index, count, len(data))
	}
	message := c.collect(sum, index, count, data, repair)
	if message != nil && crc32.ChecksumIEEE(message) != sum {
		return nil, errors.New("cache: the pieces do not make the message that they name")
	}
	return message, nil
}

func (c *Carrier) resend(sum uint32, wanted []uint32) {
	t := find(c.outgoing, sum)
	if t == nil {
		return
	}
	if c.keep(t); len(wanted) == 0 {
		c.end(&c.outgoing, t)
	}
	for _, i := range wanted[:min(window, len(wanted))] {
		if int(i) < len(t.pieces) {
			c.Emit(t.pieces[i])
		}
	}
}

func (c *Carrier) collect(sum uint32, index, count int, data []byte, repair bool) []byte {
	t := find(c.incoming, sum)
	if t == nil {
		late := index >= opening // it is a copy from a transfer that has ended
		if repair && (late || c.Expected != nil && c.underWay() >= c.Expected()) {
			c.postpone(repair)
			return nil
		}
		t = &transfer{sum: sum, pieces: make([][]byte, count), missing: count, last: min(opening, count) - 1, heard: c.Env.Now()}
		if !c.admit(&c.incoming, t) {
			c.Env.Drop("no room for a long message")
			return nil
		}
	}
	if count != len(t.pieces) {
		return nil
	}
	if t.stalls == 0 { // or the gap was of our own making
		t.wait = min(max(3*c.Env.Now().Sub(t.heard), c.Retry), maxWait*c.Retry)
	}
	if t.heard = c.Env.Now(); t.pieces[index] != nil {
		c.postpone(repair)
		return nil
	}
	t.pieces[index], t.stalls, c.progress = slices.Clone(data), 0, c.Env.Now()
	t.missing--
	if repair && (t.missing == 0 || index == t.last) {
		c.ask(t, window)
	}
	if t.missing == 0 {
		c.end(&c.incoming, t)
		c.finished = append(c.finished[max(0, len(c.finished)-MaxTransfers):], sum)
		return slices.Concat(t.pieces...)
	}
	c.await(t, repair)
	return nil
}

// postpone starts every wait again after a needless piece, since those that we need may be queued behind it.
func (c *Carrier) postpone(repair bool) {
	for _, t := range c.incoming {
		t.heard, c.progress = c.Env.Now(), c.Env.Now()
		c.await(t, repair)
	}
}

func (c *Carrier) await(t *transfer, repair bool) {
	c.Env.Set(&t.timer, t.wait, func() {
		if t.stalls++; t.stalls == stallLimit {
			c.end(&c.incoming, t)
			return
		}
		t.wait = min(2*t.wait, maxWait*c.Retry)
		if c.await(t, repair); repair {
			c.ask(t, 2) // just a few, since they may only be late
		}
	})
}

// ask names the first pieces that are missing. Naming none lets the sender forget the message.
func (c *Carrier) ask(t *transfer, most int) {
	var wanted []uint32
	for i := 0; i < len(t.pieces) && len(wanted) < most; i++ {
		if t.pieces[i] == nil {
			wanted, t.last = append(wanted, uint32(i)), i
		}
	}
	c.Emit(varint.AppendSet(varint.AppendFixed([]byte{byte(More)}, t.sum), wanted))
}
