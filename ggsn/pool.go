package ggsn

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
)

// A slot is an address's place in its pool: an IPv4 address, or an IPv6 /64. Slot 0 is never given out.
type slot uint32

// A pool gives out slots in a circle, so an address rests for as long as possible before it is used again.
type pool struct {
	prefix  netip.Prefix
	gateway netip.Addr
	base    uint64
	size    slot
	taken   []uint64 // a bit a slot
	free    int
	next    slot
	users   []*[pageSize]*context // by slot, in pages that are made as they are needed
	used    int
}

const pageSize = 1 << 10

func (p *pool) user(s slot) *context {
	if page := p.users[s/pageSize]; page != nil {
		return page[s%pageSize]
	}
	return nil
}

// setUser gives a slot to a context, or with nil takes it back.
func (p *pool) setUser(s slot, c *context) {
	if p.users[s/pageSize] == nil {
		p.users[s/pageSize] = new([pageSize]*context)
	}
	p.users[s/pageSize][s%pageSize] = c
	if c != nil {
		p.used++
	} else {
		p.used--
	}
}

func newPool(prefix netip.Prefix) *pool {
	if !prefix.IsValid() {
		return nil
	}
	prefix = prefix.Masked()
	width := min(prefix.Addr().BitLen(), 64)
	size := min(uint64(1)<<(width-prefix.Bits()), MaxContexts)
	p := &pool{
		prefix: prefix, gateway: prefix.Addr().Next(), base: position(prefix.Addr()), size: slot(size),
		taken: make([]uint64, (size+63)/64), free: int(size), users: make([]*[pageSize]*context, size/pageSize+1),
	}
	if size < 64 {
		p.taken[0] = ^uint64(0) << size
	}
	p.mark(0)
	if prefix.Addr().Is4() {
		p.mark(1)          // the gateway
		p.mark(p.size - 1) // the broadcast address
	}
	return p
}

// position returns an IPv4 address, or the first half of an IPv6 address, as a number.
func position(a netip.Addr) uint64 {
	b := a.As16()
	if a.Is4() {
		return uint64(binary.BigEndian.Uint32(b[12:]))
	}
	return binary.BigEndian.Uint64(b[:])
}

// slotOf returns the slot that holds an address of the pool's version, or 0.
func (p *pool) slotOf(a netip.Addr) slot {
	if n := position(a) - p.base; n < uint64(p.size) {
		return slot(n)
	}
	return 0
}

// addr returns a slot's address. In IPv6 it has the interface identifier that the terminal must use on the link.
func (p *pool) addr(s slot) netip.Addr {
	if s == 0 {
		return netip.Addr{}
	}
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], p.base+uint64(s))
	if p.gateway.Is4() {
		return netip.AddrFrom4([4]byte(b[4:]))
	}
	b[15] = 2 // the gateway has 1
	return netip.AddrFrom16(b)
}

func (p *pool) mark(s slot) {
	p.taken[s/64] |= 1 << (s % 64)
	p.free--
}

// reserve keeps a static address out of the circle.
func (p *pool) reserve(a netip.Addr) { p.mark(p.slotOf(a)) }

// take returns the next free slot, or 0.
func (p *pool) take() slot {
	for p.free > 0 {
		p.next %= p.size
		if open := ^p.taken[p.next/64] >> (p.next % 64); open != 0 {
			s := p.next + slot(bits.TrailingZeros64(open))
			p.mark(s)
			p.next = s + 1
			return s
		}
		p.next = min((p.next/64+1)*64, p.size)
	}
	return 0
}

func (p *pool) release(s slot) {
	p.taken[s/64] &^= 1 << (s % 64)
	p.free++
}
