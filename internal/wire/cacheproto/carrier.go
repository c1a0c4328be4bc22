package cacheproto

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/varint"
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
	// window is the most pieces that travel before the receiver asks for more. It fits a cell's queue.
	window = 8
	// opening is how many travel unasked. It is small, since each repeat of a request gets them again.
	opening = 2
	// MaxTransfers is how many long messages may be under way in each direction.
	MaxTransfers = 8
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
	// Scratch, if not nil, is a buffer that carriers may share.
	Scratch *[]byte
	// Expected, if not nil, returns how many long messages may be on their way in. More are answers to repeated requests.
	Expected func() int
	// Echoed, if not nil, gets the number of each Echo that comes back. The carrier then leaves it to its
	// owner to judge when a piece is lost, and to call [Carrier.Repair].
	Echoed func(number uint32)

	outgoing []*transfer
	incoming []*transfer
	finished []uint32 // the last few that came in
	progress node.Time
	sentAt   node.Time // the last message
	echoes   uint32    // the number of the last Echo
}

// A transfer is one long message, on its way in or out.
type transfer struct {
	// sum is the message's CRC-32, and names the transfer. A counter would not do: after the sender
	// has restarted, it could join the pieces of two messages.
	sum    uint32
	pieces [][]byte
	timer  node.Timer

	reception // of one that comes in
}

// Send sends a message, which may be lost.
func (c *Carrier) Send(message []byte) {
	c.sentAt = c.Env.Now()
	if len(message) <= maxBody {
		c.Emit(seal(message, c.Scratch))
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

// lifetime is how long a transfer is kept of which nothing is heard.
func (c *Carrier) lifetime() time.Duration { return (window + stallLimit) * maxWait * c.Retry }

func (c *Carrier) keep(t *transfer) {
	c.Env.Set(&t.timer, c.lifetime(), func() { c.end(&c.outgoing, t) })
}

func find(list []*transfer, sum uint32) *transfer {
	if i := slices.IndexFunc(list, func(t *transfer) bool { return t.sum == sum }); i >= 0 {
		return list[i]
	}
	return nil
}

// Receive takes a datagram, and returns the message that it is or completes, or nil.
// With repair false, for a broadcast, it never asks for a piece.
func (c *Carrier) Receive(datagram []byte, repair bool) ([]byte, error) {
	datagram, err := Unseal(datagram)
	if err != nil {
		return nil, err
	}
	kind := Kind(datagram[0])
	r := varint.Reader{Data: datagram[1:]}
	if kind == Echo || kind == Echoed {
		return nil, c.handleEcho(kind, &r)
	}
	if kind != Piece && kind != More {
		return datagram, nil
	}
	sum := r.Fixed("transfer")
	if kind == More {
		if wanted := r.Set("pieces", nil); r.Err == nil {
			c.resend(sum, wanted)
			return nil, nil
		}
		return nil, fmt.Errorf("cache: More: %w", r.Err)
	}
	index := int(r.Uint("index", maxPieces-1))
	count := int(r.Uint("count", maxPieces))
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
	c.keep(t)
	if len(wanted) == 0 {
		c.end(&c.outgoing, t)
	}
	for _, i := range wanted[:min(window, len(wanted))] {
		if int(i) < len(t.pieces) {
			c.Emit(t.pieces[i])
		}
	}
}
