// Package pcap writes and reads captures.
//
// A [Writer] makes a capture of the traffic that a driver sees. A [Reader] takes anybody's capture
// apart as far as UDP and TCP, in memory that does not grow with the file.
package pcap

import (
	"bytes"
	"encoding/binary"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/plmn/plmn/internal/wire/inet"
)

const snapLength, bufferSize, recordHeader = 262144, 192 << 10, 16

// A Writer turns datagrams and stream data into a pcap file of raw IP packets, with the headers,
// checksums and TCP handshakes that a sniffer would have seen. It is safe for concurrent use.
type Writer struct {
	mu      sync.Mutex
	file    io.Writer
	buffer  []byte // whole records, so a process that is killed leaves no part of one
	err     error
	last    int64 // microseconds
	streams map[flow]*sender
}

// A flow is one direction of a TCP connection.
type flow struct{ src, dst netip.AddrPort }

func (f flow) reverse() flow { return flow{f.dst, f.src} }

type sender struct {
	next   uint32
	closed bool
}

// NewWriter starts a capture on w. Errors are kept for [Writer.Flush].
func NewWriter(w io.Writer) *Writer {
	var header bytes.Buffer
	err := pcapgo.NewWriter(&header).WriteFileHeader(snapLength, layers.LinkTypeRaw)
	return &Writer{file: w, buffer: header.Bytes(), err: err, streams: map[flow]*sender{}}
}

// Flush writes out what is buffered, which leaves a valid file, and returns the first error so far.
func (w *Writer) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flush()
	return w.err
}

func (w *Writer) flush() {
	if w.err == nil && len(w.buffer) > 0 {
		_, w.err = w.file.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
}

// Datagram records a UDP packet.
func (w *Writer) Datagram(at time.Time, src, dst netip.AddrPort, data []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.record(at, inet.Datagram{Src: src, Dst: dst, Data: data}.Append(w.begin()))
}

// begin returns the buffer with room for a record's header. The packet is built in place behind it.
func (w *Writer) begin() []byte { return append(w.buffer, make([]byte, recordHeader)...) }

func (w *Writer) record(at time.Time, filled []byte) {
	w.last = max(w.last, at.UnixMicro()) // time never goes back in the file
	h := filled[len(w.buffer):]
	size := uint32(len(filled) - len(w.buffer) - recordHeader)
	for i, n := range [...]uint32{uint32(w.last / 1e6), uint32(w.last % 1e6), size, size} {
		binary.LittleEndian.PutUint32(h[4*i:], n)
	}
	w.buffer = filled
	if len(filled) >= bufferSize {
		w.flush()
	}
}

const (
	tcpFIN, tcpSYN, tcpPSH, tcpACK = 0x01, 0x02, 0x08, 0x10
	maxSegment                     = 32 << 10
)

// Connect records the handshake of a TCP connection, unless it has been recorded.
func (w *Writer) Connect(at time.Time, client, server netip.AddrPort) {
	w.mu.Lock()
	defer w.mu.Unlock()
	out := flow{client, server}
	if w.streams[out] != nil {
		return
	}
	first := uint32(at.UnixMicro()) // differs between two uses of one port
	w.streams[out] = &sender{next: first}
	w.streams[out.reverse()] = &sender{next: ^first}
	w.segment(at, out, tcpSYN, nil)
	w.segment(at, out.reverse(), tcpSYN|tcpACK, nil)
	w.segment(at, out, tcpACK, nil)
}

// Data records bytes sent on a connection.
func (w *Writer) Data(at time.Time, src, dst netip.AddrPort, data []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f := flow{src, dst}
	if s := w.streams[f]; s == nil || s.closed {
		return
	}
	for len(data) > 0 {
		n := min(len(data), maxSegment)
		w.segment(at, f, tcpPSH|tcpACK, data[:n])
		data = data[n:]
	}
}

// Close records that src has closed its side of a connection.
func (w *Writer) Close(at time.Time, src, dst netip.AddrPort) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f := flow{src, dst}
	s := w.streams[f]
	if s == nil || s.closed {
		return
	}
	w.segment(at, f, tcpFIN|tcpACK, nil)
	s.closed = true
	if w.streams[f.reverse()].closed {
		w.segment(at, f.reverse(), tcpACK, nil)
		delete(w.streams, f)
		delete(w.streams, f.reverse())
	}
}

func (w *Writer) segment(at time.Time, f flow, flags byte, data []byte) {
	s := w.streams[f]
	h := make([]byte, 20, 28)
	binary.BigEndian.PutUint16(h[0:], f.src.Port())
	binary.BigEndian.PutUint16(h[2:], f.dst.Port())
	binary.BigEndian.PutUint32(h[4:], s.next)
	if flags&tcpACK != 0 {
		binary.BigEndian.PutUint32(h[8:], w.streams[f.reverse()].next)
	}
	if flags&tcpSYN != 0 {
		h = append(h, 2, 4, maxSegment>>8, 0, 1, 3, 3, 14) // the segment size, and a window that never fills
	}
	h[12] = byte(len(h)/4) << 4
	h[13] = flags
	h[14] = 0xff
	h[15] = 0xff
	s.next += uint32(len(data))
	if flags&(tcpSYN|tcpFIN) != 0 {
		s.next++
	}
	w.record(at, inet.Append(w.begin(), f.src.Addr(), f.dst.Addr(), inet.TCP, h, data))
}
