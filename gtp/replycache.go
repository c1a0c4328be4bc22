package gtp

import "github.com/plmn/plmn/node"

const (
	// maxReplies bounds the reply cache. The oldest reply makes room.
	maxReplies = 1 << 17
	// minRing is the size from which the ring doubles.
	minRing = 16
)

// A replyCache is a ring of recent requests with their answers. It reuses their buffers, and grows
// and shrinks with the number of requests that may still be repeated.
type replyCache struct {
	ring []reply // its length is a power of two
	// Requests are numbered from 1 as they come. The ring holds those after dropped, up to added.
	dropped, added uint64
	pages          map[pageKey]*page
}

// A page finds the replies to a run of one sender's sequence numbers. Senders count up, so the
// page in use stays in the processor's cache, which an index of single requests would not.
type page struct {
	key     pageKey
	numbers [pageSize]uint64 // 0 for none
	used    int
}

const pageSize = 32

type pageKey struct {
	addr      [16]byte
	port, run uint16
}

type reply struct {
	page   *page
	row    uint16
	digest uint64
	since  node.Time
	packet []byte // empty while the request is being served
}

func (o Origin) place() (pageKey, uint16) {
	return pageKey{o.From.Addr().As16(), o.From.Port(), o.sequence / pageSize}, o.sequence % pageSize
}

func (c *replyCache) len() int { return int(c.added - c.dropped) }

func (c *replyCache) at(number uint64) *reply { return &c.ring[number&uint64(len(c.ring)-1)] }

func (c *replyCache) find(o Origin) *reply {
	key, row := o.place()
	if p := c.pages[key]; p != nil && p.numbers[row] != 0 {
		if r := c.at(p.numbers[row]); r.digest == o.digest {
			return r
		}
	}
	return nil
}

func (c *replyCache) add(o Origin, now node.Time) {
	if c.pages == nil {
		c.pages = map[pageKey]*page{}
	}
	key, row := o.place()
	p := c.pages[key]
	if p == nil {
		p = &page{key: key}
		c.pages[key] = p
	}
	if p.numbers[row] == 0 { // or the sequence number has come round, and its place is used again
		p.used++
		c.makeRoom()
		c.added++
		p.numbers[row] = c.added
	}
	r := c.at(p.numbers[row])
	*r = reply{p, row, o.digest, now, r.packet[:0]}
}

func (c *replyCache) makeRoom() {
	switch c.len() {
	case maxReplies:
		c.dropOldest()
	case len(c.ring):
		c.resize(max(2*len(c.ring), minRing))
	}
}

func (c *replyCache) dropOldest() {
	c.dropped++
	r := c.at(c.dropped)
	r.page.numbers[r.row] = 0
	r.page.used--
	if r.page.used == 0 {
		delete(c.pages, r.page.key)
	}
	r.page = nil
}

// expire frees the replies to requests that came before a time.
func (c *replyCache) expire(before node.Time) {
	for c.len() > 0 && c.at(c.dropped+1).since < before {
		c.dropOldest()
	}
	if c.len() == 0 {
		*c = replyCache{}
	}
	for len(c.ring) > minRing && c.len() < len(c.ring)/4 {
		c.resize(len(c.ring) / 2)
	}
}

func (c *replyCache) resize(size int) {
	old := *c
	c.ring = make([]reply, size)
	for number := c.dropped + 1; number <= c.added; number++ {
		*c.at(number) = *old.at(number)
	}
}
