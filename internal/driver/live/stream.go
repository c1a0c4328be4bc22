package live

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

const (

	// linger is how long a closed stream tries to deliver what was written.
	linger = 2 * time.Second
	// maxOpen bounds a node's sockets and connections. Beyond it, a new connection is closed at once.
	maxOpen = 4096
)

// A stream is one end of a TCP connection. A goroutine of its own writes, so a node never waits for a peer.
type stream struct {
	owner         *process
	local, remote netip.AddrPort
	handler       node.StreamHandler
	closed        bool // under the owner's lock, like conn

	conn    net.Conn
	wake    chan struct{}
	mu      sync.Mutex
	unsent  []byte
	closing bool
}

func (p *process) Listen(addr netip.AddrPort, accept func(node.Stream) node.StreamHandler) error {
	l, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return bindError("TCP", addr, err)
	}
	p.open[l] = true
	p.driver.own.Store(endpoint{true, addr}, nil)
	p.readers.Go(func() {
		for {
			conn, err := l.Accept()
			switch {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil: // out of descriptors, for now
				time.Sleep(driver.StreamRetry)
			default:
				go p.newStream().serve(conn, accept)
			}
		}
	})
	return nil
}

func (p *process) newStream() *stream { return &stream{owner: p, wake: make(chan struct{}, 1)} }

func (p *process) Dial(from netip.Addr, to netip.AddrPort, h node.StreamHandler) node.Stream {
	s := p.newStream()
	s.handler = h
	go func() {
		dialer := net.Dialer{Timeout: driver.DialTimeout}
		if from.IsValid() {
			dialer.LocalAddr = &net.TCPAddr{IP: from.AsSlice()}
		}
		conn, err := dialer.DialContext(context.Background(), "tcp", to.String())
		if err != nil {
			s.end(err)
			return
		}
		s.serve(conn, nil)
	}()
	return s
}

// open ties the stream to its connection, and reports whether the node wants it.
func (s *stream) open(conn net.Conn, accept func(node.Stream) node.StreamHandler) bool {
	p := s.owner
	if !p.enter() {
		return false
	}
	defer p.leave()
	if s.closed || len(p.open) >= maxOpen {
		return false
	}
	s.conn = conn
	p.open[conn] = true
	s.local = unmapped(conn.LocalAddr().(*net.TCPAddr).AddrPort())
	s.remote = unmapped(conn.RemoteAddr().(*net.TCPAddr).AddrPort())
	client, server := s.remote, s.local
	if accept == nil {
		client, server = server, client
	}
	if tap := p.driver.options.Tap; tap != nil {
		p.driver.own.Store(endpoint{true, s.local}, nil)
		tap.Connect(time.Now(), client, server)
	}
	go s.write()
	if accept != nil {
		s.handler = accept(s)
	}
	if !s.closed {
		s.handler.Opened()
	}
	return true
}

func (s *stream) serve(conn net.Conn, accept func(node.Stream) node.StreamHandler) {
	if !s.open(conn, accept) {
		_ = conn.Close() // nothing was written
		if accept == nil {
			s.end(errors.New("too many connections"))
		}
		return
	}
	d := s.owner.driver
	buffer := make([]byte, 32<<10)
	for {
		n, err := conn.Read(buffer)
		if tap := d.options.Tap; tap != nil && d.foreign(endpoint{true, s.remote}) {
			tap.Data(time.Now(), s.remote, s.local, buffer[:n])
			if err != nil {
				tap.Close(time.Now(), s.remote, s.local)
			}
		}
		if err != nil {
			s.end(err)
			s.finish()
			return
		}
		s.notify(func() { s.handler.Received(buffer[:n]) })
	}
}

func (s *stream) notify(f func()) {
	if s.owner.enter() {
		if !s.closed {
			f()
		}
		s.owner.leave()
	}
}

func (s *stream) end(err error) {
	s.notify(func() {
		s.Close()
		s.handler.Closed(err)
	})
}

func (s *stream) Write(data []byte) {
	if s.closed {
		return
	}
	if tap := s.owner.driver.options.Tap; tap != nil {
		tap.Data(time.Now(), s.local, s.remote, data)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.unsent) == 0 {
		s.owner.dirty = append(s.owner.dirty, s)
	}
	if len(s.unsent) <= node.MaxBacklog {
		s.unsent = append(s.unsent, data...)
	} else if s.conn != nil {
		_ = s.conn.Close() // the reader tells the handler
	}
}

func (s *stream) flush() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *stream) Close() {
	if s.closed {
		return
	}
	s.closed = true
	if s.conn == nil {
		return
	}
	if tap := s.owner.driver.options.Tap; tap != nil {
		tap.Close(time.Now(), s.local, s.remote)
	}
	delete(s.owner.open, s.conn)
	_ = s.conn.SetWriteDeadline(time.Now().Add(linger)) // fails only if it is closed already
	s.finish()
}

// finish tells the writer to close the connection after what is left.
func (s *stream) finish() {
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	s.flush()
}

func (s *stream) write() {
	defer s.conn.Close()
	var data []byte
	for closing := false; !closing; {
		<-s.wake
		s.mu.Lock()
		data, s.unsent = s.unsent, data[:0]
		closing = s.closing
		s.mu.Unlock()
		if !s.outlastFaults() {
			return
		}
		if _, err := s.conn.Write(data); err != nil {
			return
		}
	}
}

// outlastFaults waits as TCP would while it repeats a lost segment, and gives up after a minute.
func (s *stream) outlastFaults() bool {
	for range time.Minute / driver.StreamRetry {
		fate := s.owner.driver.faults.Fate(s.local.Addr(), s.remote.Addr())
		if !fate.Lost {
			time.Sleep(fate.Delay)
			return true
		}
		time.Sleep(driver.StreamRetry)
	}
	return false
}
