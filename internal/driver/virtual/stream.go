package virtual

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// patience is how long a stream repeats a segment before it breaks.
const patience = time.Minute

var (
	errRefused = errors.New("connection refused")
	errTimeout = errors.New("connection timed out")
	errBacklog = errors.New("the peer does not read")
)

type listener struct {
	owner  *process
	accept func(node.Stream) node.StreamHandler
}

// A stream is one end of a TCP connection. Faults delay its segments but keep their order.
type stream struct {
	owner          *process
	local, remote  netip.AddrPort
	handler        node.StreamHandler
	peer           *stream
	opened, closed bool

	unsent    []func() // what each segment does on arrival
	backlog   int
	stalled   time.Duration
	lastReach time.Duration
}

func (p *process) Listen(addr netip.AddrPort, accept func(node.Stream) node.StreamHandler) error {
	d := p.driver
	if d.listeners[addr] != nil {
		return fmt.Errorf("TCP %v is in use by another node", addr)
	}
	d.listeners[addr] = &listener{p, accept}
	p.unbind = append(p.unbind, func() { delete(d.listeners, addr) })
	return nil
}

func (p *process) newStream(local, remote netip.AddrPort) *stream {
	s := &stream{owner: p, local: local, remote: remote}
	p.streams = append(p.streams, s)
	return s
}

func (p *process) Dial(from netip.Addr, to netip.AddrPort, h node.StreamHandler) node.Stream {
	d := p.driver
	local, err := d.freePort(from)
	client := p.newStream(local, to)
	client.handler = h
	d.After(driver.DialTimeout, func() {
		if !client.opened {
			client.end(errTimeout)
		}
	})
	client.send(func() {
		l := d.listeners[to]
		if l == nil || err != nil {
			client.end(errRefused)
			return
		}
		if d.options.Tap != nil {
			d.options.Tap.Connect(d.date(), local, to)
		}
		server := l.owner.newStream(to, local)
		client.peer = server
		server.peer = client
		server.send(func() {
			client.opened = true
			client.notify(h.Opened)
		})
		server.notify(func() {
			server.handler = l.accept(server)
			if !server.closed {
				server.handler.Opened()
			}
		})
	})
	return client
}

// notify calls the stream's handler, unless the stream is closed by then.
func (s *stream) notify(f func()) {
	s.owner.Do(func(*node.Env) {
		if !s.closed {
			f()
		}
	})
}

func (s *stream) end(err error) {
	s.notify(func() {
		s.Close()
		s.handler.Closed(err)
	})
}

func (s *stream) Write(data []byte) {
	d := s.owner.driver
	if s.closed {
		return
	}
	s.backlog += len(data)
	if s.backlog > node.MaxBacklog {
		d.After(0, func() { s.end(errBacklog) })
		return
	}
	if d.options.Tap != nil {
		d.options.Tap.Data(d.date(), s.local, s.remote, data)
	}
	data = slices.Clone(data)
	s.send(func() {
		if s.peer != nil && s.peer.stalled >= patience { // it gave up unheard, and answers with a reset
			s.end(errTimeout)
		} else if s.peer != nil {
			s.peer.notify(func() {
				s.backlog -= len(data)
				s.peer.handler.Received(data)
				clear(data)
			})
		}
	})
}

func (s *stream) Close() {
	if s.closed {
		return
	}
	s.closed = true
	s.owner.streams = slices.DeleteFunc(s.owner.streams, func(t *stream) bool { return t == s })
	if d := s.owner.driver; d.options.Tap != nil {
		d.options.Tap.Close(d.date(), s.local, s.remote)
	}
	s.send(func() {
		if s.peer != nil {
			s.peer.end(io.EOF)
		}
	})
}

func (s *stream) send(arrive func()) {
	s.unsent = append(s.unsent, arrive)
	if len(s.unsent) == 1 {
		s.transmit()
	}
}

func (s *stream) transmit() {
	d := s.owner.driver
	for len(s.unsent) > 0 {
		fate := d.faults.Fate(s.local.Addr(), s.remote.Addr())
		if fate.Lost {
			s.stalled += driver.StreamRetry
			if s.stalled < patience {
				d.After(driver.StreamRetry, s.transmit)
			} else { // unsent stays as it is, so nothing more is ever sent
				d.After(0, func() { s.end(errTimeout) })
			}
			return
		}
		s.stalled = 0
		s.lastReach = max(s.lastReach, d.now+Latency+fate.Delay)
		d.queue.push(s.lastReach, call(s.unsent[0]))
		s.unsent = s.unsent[1:]
	}
}
