// Package extract cuts a part out of a capture, as a capture or as a scenario.
package extract

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/anonymise"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/pcap"
)

// Options say what to extract.
type Options struct {
	Part trace.Selection
	// Decoder has the ports, the keys and the warnings. Its other settings are taken over.
	Decoder *trace.Decoder
	// Anonymiser may be nil.
	Anonymiser *anonymise.Anonymiser
	// Side is [BSS] or [SGSN], for a scenario that is to play only one.
	Side string
}

// ErrEmpty says that the chosen part has nothing.
var ErrEmpty = errors.New("nothing to extract")

// Capture writes a part of a capture, and returns a line that says how much. It writes nothing if the part is empty.
//
// A range of frames is copied as it is. Otherwise each message gets a packet of its own, since a frame may hold
// a piece of one, or those of several subscribers.
func Capture(ctx context.Context, w io.Writer, capture io.Reader, o Options) (report string, err error) {
	if o.Anonymiser != nil || o.Part.IMSI.IsValid() {
		return rebuild(ctx, w, capture, o)
	}
	r, err := pcap.NewReaderContext(ctx, capture)
	if err != nil {
		return "", err
	}
	r.Warn = o.Decoder.Warn
	count, err := r.Copy(w, o.Part.First, o.Part.Last)
	if err == nil && count == 0 {
		err = fmt.Errorf("%w: the capture has no such frame", ErrEmpty)
	}
	return fmt.Sprintf("%d frames\n", count), err
}

// maxStreams is how many TCP connections a capture that is written may have.
const maxStreams = 1 << 16

type builder struct {
	Options
	out     *pcap.Writer
	streams map[[2]netip.AddrPort]bool
	written int
}

func rebuild(ctx context.Context, w io.Writer, capture io.Reader, o Options) (report string, err error) {
	b := &builder{Options: o, out: pcap.NewWriter(w), streams: map[[2]netip.AddrPort]bool{}}
	d := o.Decoder
	d.Keep = true
	d.Segments = true
	d.Emit = b.add
	if err := d.Read(ctx, capture); err != nil {
		return "", err
	}
	report = d.SkipReport()
	if o.Anonymiser != nil {
		report = fmt.Sprintf("Anonymised, and made safe:\n%v%s", &o.Anonymiser.Removed, report)
	}
	if b.written == 0 {
		return "", fmt.Errorf("%w: that part of the capture has no message%s", ErrEmpty, strings.TrimSuffix("\n"+d.SkipReport(), "\n"))
	}
	return fmt.Sprintf("%d messages\n%s", b.written, report), b.out.Flush()
}

func (b *builder) add(m *trace.Message) {
	if !b.Part.Has(m) {
		return
	}
	data, src, dst := b.bytesOf(m), m.Src, m.Dst
	if data == nil {
		return
	}
	if a := b.Anonymiser; a != nil {
		src = netip.AddrPortFrom(a.Address(src.Addr()), src.Port())
		dst = netip.AddrPortFrom(a.Address(dst.Addr()), dst.Port())
	}
	at := b.Decoder.Start().Add(m.Time)
	switch {
	case m.Link != trace.Gr && m.Link != trace.Database:
		b.out.Datagram(at, src, dst, data)
	case b.connect(at, src, dst, b.Decoder.IsServer(src.Port())):
		b.out.Data(at, src, dst, data)
	default:
		b.Decoder.Skipped.Add(fmt.Sprint("TCP connections after the first ", maxStreams))
		return
	}
	b.written++
}

// bytesOf returns nil for a message that is left out.
func (b *builder) bytesOf(m *trace.Message) []byte {
	const gtpHeader = 8
	switch {
	case b.Anonymiser != nil:
		return b.Anonymiser.Message(m)
	case m.Cut && m.Type == gtp.GPDU: // zeros stand for the end of the user's packet
		missing := gtpHeader + int(binary.BigEndian.Uint16(m.Captured[2:])) - len(m.Captured)
		return append(m.Captured, make([]byte, max(0, missing))...)
	}
	return m.Captured
}

// connect makes sure that a connection has its handshake, and reports whether there is room for it.
func (b *builder) connect(at time.Time, src, dst netip.AddrPort, fromServer bool) bool {
	if fromServer {
		src, dst = dst, src
	}
	key := [2]netip.AddrPort{src, dst}
	if !b.streams[key] && len(b.streams) < maxStreams {
		b.streams[key] = true
		b.out.Connect(at, src, dst)
	}
	return b.streams[key]
}
