package virtual

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// maxDatagram is the most that UDP over IPv4 carries.
const maxDatagram = 65507

type socket struct {
	owner   *process
	addr    netip.AddrPort
	receive func([]node.Packet)
}

// sockets finds a socket by its address. One of IPv4 fits a number, which is the faster key.
type sockets struct {
	v4 map[uint64]*socket
	v6 map[netip.AddrPort]*socket
}

func number(addr netip.AddrPort) uint64 {
	host := addr.Addr().As4()
	return uint64(binary.BigEndian.Uint32(host[:]))<<16 | uint64(addr.Port())
}

func (all sockets) get(addr netip.AddrPort) *socket {
	if addr.Addr().Is4() {
		return all.v4[number(addr)]
	}
	return all.v6[addr]
}

// set with nil frees the address.
func (all sockets) set(addr netip.AddrPort, s *socket) {
	if addr.Addr().Is4() {
		setOrDelete(all.v4, number(addr), s)
	} else {
		setOrDelete(all.v6, addr, s)
	}
}

func setOrDelete[K comparable](m map[K]*socket, key K, s *socket) {
	if s == nil {
		delete(m, key)
	} else {
		m[key] = s
	}
}

// A datagram is a packet in flight. The driver reuses it after its delivery.
type datagram struct {
	driver *Driver
	to     netip.AddrPort
	batch  [1]node.Packet
}

func (p *process) Bind(addr netip.AddrPort, receive func([]node.Packet)) (_ node.Socket, err error) {
	d := p.driver
	if addr.Port() == 0 {
		if addr, err = d.freePort(addr.Addr()); err != nil {
			return nil, err
		}
	}
	if d.sockets.get(addr) != nil {
		return nil, fmt.Errorf("UDP %v is in use by another node", addr)
	}
	s := &socket{p, addr, receive}
	d.sockets.set(addr, s)
	p.unbind = append(p.unbind, func() { d.sockets.set(addr, nil) })
	return s, nil
}

func (s *socket) Send(to netip.AddrPort, data []byte) {
	if len(data) > maxDatagram || to.Addr().BitLen() != s.addr.Addr().BitLen() {
		s.owner.env.Drop("send failed")
		return
	}
	s.record(to, data)
	s.transmit(to, data)
}

func (s *socket) Broadcast(to []netip.AddrPort, data []byte) {
	s.record(driver.BroadcastTo(s.addr), data)
	for _, listener := range to {
		s.transmit(listener, data)
	}
}

func (s *socket) record(to netip.AddrPort, data []byte) {
	if d := s.owner.driver; d.options.Tap != nil {
		d.options.Tap.Datagram(d.date(), s.addr, to, data)
	}
}

func (s *socket) transmit(to netip.AddrPort, data []byte) {
	fate := s.owner.driver.faults.Fate(s.addr.Addr(), to.Addr())
	if !fate.Lost {
		s.launch(to, data, fate.Delay)
	}
	if fate.Again > 0 {
		s.launch(to, data, fate.Delay+fate.Again)
	}
}

func (s *socket) launch(to netip.AddrPort, data []byte, delay time.Duration) {
	d := s.owner.driver
	var g *datagram
	if n := len(d.spare); n > 0 {
		g = d.spare[n-1]
		d.spare = d.spare[:n-1]
	} else {
		g = &datagram{driver: d}
	}
	g.to = to
	g.batch[0] = node.Packet{From: s.addr, Data: append(g.batch[0].Data[:0], data...)}
	if delay == 0 {
		d.queue.pushInLine(d.now+Latency, g)
	} else {
		d.queue.push(d.now+Latency+delay, g)
	}
}

func (g *datagram) happen() {
	s := g.driver.sockets.get(g.to)
	switch {
	case s == nil:
	case s.owner.enter():
		s.receive(g.batch[:])
		s.owner.leave()
	case len(s.owner.held) < maxHeld:
		s.owner.held = append(s.owner.held, g)
		return
	}
	// Spoil the buffer, so that a node that kept it fails in every test and not just on real sockets.
	clear(g.batch[0].Data)
	g.driver.spare = append(g.driver.spare, g)
}
