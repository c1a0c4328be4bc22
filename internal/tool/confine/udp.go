package confine

import (
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/internal/wire/inet"
)

type datagrams struct {
	sockets map[ends]net.Conn
	// questions has a token for each that DNS is working on.
	questions chan struct{}
	// pieces has the fragments so far of the last long datagram, and piecesOf its identification.
	pieces   []byte
	piecesOf uint16
	lastID   atomic.Uint32
}

const (
	portDNS      = 53
	maxQuestions = 64
	// udpLifetime is how long a socket stays open without a datagram.
	udpLifetime = 2 * time.Minute
	maxDatagram = 1<<16 - 1
	ipHeader    = 20
)

func (w *wayOut) takeDatagram(p *inet.Packet, packet []byte) {
	w.progress.note()
	if p.Fragment && !w.join(p, packet) {
		return
	}
	d, ok := p.Datagram()
	switch {
	case !ok:
	case d.Dst == netip.AddrPortFrom(w.gateway, portDNS):
		w.ask(d)
	default:
		if socket := w.socketFor(ends{d.Src, d.Dst}); socket != nil {
			_ = socket.SetReadDeadline(time.Now().Add(udpLifetime)) // it may just have been closed
			_, _ = socket.Write(d.Data)                             // it is lost, as any packet may be
		}
	}
}

// join takes a fragment, and reports whether p has become the whole packet. One context keeps the order of its packets.
func (w *wayOut) join(p *inet.Packet, packet []byte) bool {
	t, _ := inet.TransportOf(packet) // it has been decoded
	id := binary.BigEndian.Uint16(packet[4:])
	if !t.Later {
		w.pieces = nil
		w.piecesOf = id
	}
	if id != w.piecesOf || t.Offset != len(w.pieces) {
		return false
	}
	w.pieces = append(w.pieces, t.Data...)
	p.Payload = w.pieces
	p.Fragment = t.More
	return !t.More
}

// socketFor returns nil if there can be none.
func (w *wayOut) socketFor(e ends) net.Conn {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sockets[e] == nil && len(w.sockets) < maxConnections {
		if socket, err := w.dial("udp", e.far); err == nil {
			w.sockets[e] = socket
			go w.returnAnswers(e, socket)
		}
	}
	return w.sockets[e]
}

func (w *wayOut) returnAnswers(e ends, socket net.Conn) {
	defer context.AfterFunc(w.ctx, func() { _ = socket.Close() })()
	defer socket.Close()
	buffer := make([]byte, maxDatagram)
	for {
		n, err := socket.Read(buffer)
		if err != nil {
			break
		}
		_ = socket.SetReadDeadline(time.Now().Add(udpLifetime)) // the read fails too
		w.answer(e, buffer[:n])
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.sockets, e)
}

// answer sends a datagram to the terminal, in fragments if it is long.
func (w *wayOut) answer(e ends, data []byte) {
	const moreFragments, unit = 0x2000, 8
	whole := inet.Datagram{Src: e.far, Dst: e.near, Data: data}.Append(nil)
	id := uint16(w.lastID.Add(1))
	offset := 0
	for part := range slices.Chunk(whole[ipHeader:], mtu-ipHeader) {
		packet := slices.Concat(whole[:ipHeader], part)
		place := uint16(offset / unit)
		offset += len(part)
		if ipHeader+offset < len(whole) {
			place |= moreFragments
		}
		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
		binary.BigEndian.PutUint16(packet[4:], id)
		binary.BigEndian.PutUint16(packet[6:], place)
		inet.Repair(packet)
		w.gi.In(packet)
	}
}
