package confine

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/internal/wire/inet"
)

// The relay's kernel ends every connection at one listener. Each gets a source port of its own there, by which its ends are found again.

type streams struct {
	byEnds   map[ends]*stream
	byPort   map[uint16]*stream
	lastPort uint16
	open     int // of the host's sockets
}

// A stream is one TCP connection.
type stream struct {
	ends
	first    uint32 // the sequence number of its SYN
	port     uint16
	segments int // that the terminal has sent
	// to is where its segments go in the relay's namespace. It is zero until the host has answered, or refused.
	to netip.AddrPort
	// host is its socket on the host, until the listener has accepted it.
	host net.Conn
}

const (
	tcpHeader        = 20
	flagSYN, flagACK = 0x02, 0x10
	firstPort        = 1024
	// lingering is how long a stream is kept for its last segments, or for its handshake.
	lingering = 2 * time.Minute
)

// relayClosed has no listener, so the kernel refuses what is sent there.
var relayClosed = netip.AddrPortFrom(relayListener.Addr(), 1)

func endsOf(p *inet.Packet) ends {
	src, dst := p.Ports()
	return ends{netip.AddrPortFrom(p.Src, src), netip.AddrPortFrom(p.Dst, dst)}
}

// redirect gives a segment other ends.
func redirect(packet, segment []byte, src, dst netip.AddrPort) {
	binary.BigEndian.PutUint16(segment, src.Port())
	binary.BigEndian.PutUint16(segment[2:], dst.Port())
	inet.Readdress(packet, src.Addr(), dst.Addr())
	inet.Repair(packet)
}

func (w *wayOut) takeSegment(p *inet.Packet, packet []byte) {
	if p.Fragment || len(p.Payload) < tcpHeader {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.byEnds[endsOf(p)]
	sequence := binary.BigEndian.Uint32(p.Payload[4:])
	isSYN := p.Payload[13]&(flagSYN|flagACK) == flagSYN
	switch {
	case isSYN && (s == nil || s.first != sequence):
		w.begin(&stream{ends: endsOf(p), first: sequence}, p, packet)
	case s != nil && s.to.IsValid():
		w.toRelay(s, p, packet)
	case s == nil: // as after a new attach. The kernel's reset tells the command.
		if s = w.add(&stream{ends: endsOf(p), to: relayClosed}); s != nil {
			w.toRelay(s, p, packet)
			w.forgetLater(s)
		}
	}
}

// add gives a stream a port. It returns nil if none is free.
func (w *wayOut) add(s *stream) *stream {
	if len(w.byPort) > math.MaxUint16-firstPort {
		return nil
	}
	for w.lastPort < firstPort || w.byPort[w.lastPort] != nil {
		w.lastPort++
	}
	s.port = w.lastPort
	w.byPort[s.port] = s
	w.byEnds[s.ends] = s
	return s
}

// begin holds a SYN back until the host has answered, so that a closed port is refused and not accepted.
func (w *wayOut) begin(s *stream, p *inet.Packet, syn []byte) {
	if w.open == maxConnections || w.add(s) == nil {
		return
	}
	w.open++
	go func() {
		host, err := w.dial("tcp", s.far)
		w.mu.Lock()
		defer w.mu.Unlock()
		if err != nil {
			w.open--
			s.to = relayClosed
			w.forgetLater(s)
		} else {
			s.to = relayListener
			s.host = host
			time.AfterFunc(lingering, func() { w.abandon(s) })
		}
		w.toRelay(s, p, syn)
	}()
}

// claim takes a stream's socket on the host, or nil if that has been taken.
func (w *wayOut) claim(s *stream) (host net.Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	host, s.host = s.host, nil
	return host
}

// abandon ends a stream if its handshake has never ended.
func (w *wayOut) abandon(s *stream) {
	if host := w.claim(s); host != nil {
		w.finish(s, host)
	}
}

func (w *wayOut) finish(s *stream, host net.Conn) {
	_ = host.Close() // all has been written that could be
	w.mu.Lock()
	defer w.mu.Unlock()
	w.open--
	w.forgetLater(s)
}

// forgetLater drops a stream once it has been silent for a while. The relay's kernel may still have much to send on it.
func (w *wayOut) forgetLater(s *stream) {
	seen := s.segments
	time.AfterFunc(lingering, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if s.segments != seen {
			w.forgetLater(s)
			return
		}
		delete(w.byPort, s.port)
		if w.byEnds[s.ends] == s {
			delete(w.byEnds, s.ends)
		}
	})
}

func (w *wayOut) toRelay(s *stream, p *inet.Packet, packet []byte) {
	s.segments++
	redirect(packet, p.Payload, netip.AddrPortFrom(relayClient, s.port), s.to)
	_, _ = w.relay.Write(packet) // it is lost, as any packet may be
}

func (w *wayOut) streamAt(port uint16) *stream {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.byPort[port]
}

func (w *wayOut) fromRelay(packet []byte) {
	var p inet.Packet
	if p.Decode(packet) != nil || p.Protocol != inet.TCP {
		return
	}
	if s := w.streamAt(endsOf(&p).far.Port()); s != nil {
		redirect(packet, p.Payload, s.far, s.near)
		w.gi.In(packet)
	}
}

func (w *wayOut) accept() {
	for w.ctx.Err() == nil {
		conn, err := w.listener.Accept()
		if err != nil { // it has been closed, or too many files are open for a moment
			time.Sleep(10 * time.Millisecond)
			continue
		}
		w.carriers.Go(func() { w.carry(conn.(*net.TCPConn)) })
	}
}

// carry copies both ways until both have ended. An error on one side resets the other.
func (w *wayOut) carry(relayed *net.TCPConn) {
	defer relayed.Close()
	s := w.streamAt(relayed.RemoteAddr().(*net.TCPAddr).AddrPort().Port())
	if s == nil {
		return
	}
	host, ok := w.claim(s).(*net.TCPConn)
	if !ok {
		return
	}
	defer w.finish(s, host)
	reset := func() { _ = errors.Join(host.SetLinger(0), relayed.SetLinger(0), host.Close(), relayed.Close()) } // either may be closed
	pour := func(to *net.TCPConn, from io.Reader) {
		if _, err := io.Copy(to, from); err != nil {
			reset()
		}
		_ = to.CloseWrite() // it may have been reset
	}
	var uploaded atomic.Bool
	defer context.AfterFunc(w.ctx, func() {
		if uploaded.Load() {
			_ = errors.Join(host.Close(), relayed.Close()) // the host's kernel sends the rest
		} else {
			reset() // a server must not take a part for the whole
		}
	})()
	w.uploads.Add(1)
	var both sync.WaitGroup
	both.Go(func() {
		pour(host, watchedReader{relayed, &w.progress})
		uploaded.Store(true)
		w.uploads.Add(-1)
	})
	pour(relayed, host)
	both.Wait()
}

// A watchedReader notes when it is read.
type watchedReader struct {
	io.Reader
	last *moment
}

func (r watchedReader) Read(b []byte) (int, error) {
	defer r.last.note()
	return r.Reader.Read(b)
}
