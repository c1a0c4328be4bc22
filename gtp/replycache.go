package gtp

import "github.com/plmn/plmn/node"

// maxReplies bounds the reply cache. The oldest reply makes room.
const maxReplies = 1 << 17

// A replyCache is a ring of recent requests with their answers. It reuses their buffers.
type replyCache struct {
	ring  []reply
	next  int
	pages map[pageKey]*page
}

// A page finds the replies to a run of one sender's sequence numbers. Senders count up, so the
// page in use stays in the processor's cache, which an index of single requests would not.
type page struct {
	key    pageKey
	places [pageSize]int32 // in the ring, plus 1
	used   int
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

func (c *replyCache) find(o Origin) *reply {
	key, row := o.place()
	if p := c.pages[key]; p != nil && p.places[row] != 0 {
		if r := &c.ring[p.places[row]-1]; r.digest == o.digest {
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
	if p.places[row] == 0 { // or the number has come round
		p.used++
		p.places[row] = int32(c.makeRoom()) + 1
	}
	r := &c.ring[p.places[row]-1]
	*r = reply{p, row, o.digest, now, r.packet[:0]}
}

func (c *replyCache) makeRoom() int {
	if len(c.ring) < maxReplies {
		c.ring = append(c.ring, reply{})
		return len(c.ring) - 1
	}
	i, oldest := c.next, &c.ring[c.next]
	c.next, oldest.page.places[oldest.row] = (i+1)%maxReplies, 0
	if oldest.page.used--; oldest.page.used == 0 {
		delete(c.pages, oldest.page.key)
	}
	return i
}
