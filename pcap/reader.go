package pcap

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/wire/inet"
)

// A Packet is a UDP datagram, or the next bytes of a TCP stream.
type Packet struct {
	// Frame is the number that Wireshark gives the frame, or the last of several.
	Frame    int
	Time     time.Time
	Src, Dst netip.AddrPort
	TCP      bool
	// Data is valid until the next call of [Reader.Next].
	Data []byte
	// Cut says that the end of Data was not captured, and Gap that bytes of the stream before it were not.
	Cut, Gap bool
}

// A Reader reads pcap and pcapng, plain or in gzip. It joins IP fragments, puts TCP segments in
// order, and passes over other protocols.
type Reader struct {
	// Warn gets what is wrong with a frame. The reader goes on if it can. By default nobody is told.
	Warn func(frame int, err error)
	// Skip gets the reason for each sound frame that is passed over. By default nobody is told.
	Skip func(frame int, reason string)
	// Mirror undoes what a mirror port does. The reader then opens GRE, ERSPAN, VXLAN and IP in IP,
	// and passes over the copies of a packet.
	Mirror bool

	file         *file
	frame        int
	start        time.Time
	unknownLinks map[uint32]bool
	incomplete   []*incomplete // oldest first
	flows        map[flow]*receiver
	earlyBytes   int
	seen         sightings
}

// NewReader recognises a capture by its content.
func NewReader(r io.Reader) (*Reader, error) { return NewReaderContext(context.Background(), r) }

// NewReaderContext is [NewReader] for a capture that ends, without a warning, when ctx does.
// One call of [Reader.Next] can otherwise take long, since it passes over any number of records.
func NewReaderContext(ctx context.Context, r io.Reader) (*Reader, error) {
	f, err := openFile(ctx, r)
	if err != nil {
		return nil, err
	}
	return newReader(f), nil
}

func newReader(f *file) *Reader {
	return &Reader{
		Warn: func(int, error) {}, Skip: func(int, string) {},
		file: f, unknownLinks: map[uint32]bool{}, flows: map[flow]*receiver{},
	}
}

// Start returns the time of the first frame, once that has been read.
func (r *Reader) Start() time.Time { return r.start }

// Next returns the next packet, or false at the end of what can be read.
func (r *Reader) Next() (Packet, bool) {
	if r.Mirror && r.frame == 0 {
		r.seen.doubling = r.beginsDoubled()
	}
	return r.next()
}

func (r *Reader) next() (Packet, bool) {
	for r.file != nil {
		r.frame++
		f, err := r.file.next()
		if errors.Is(err, errStopped) {
			r.file = nil
			break
		}
		if err == nil {
			var p Packet
			p, err = r.open(f)
			if p.Data != nil {
				return p, true
			}
		} else if !errors.As(err, new(badRecord)) {
			r.file = nil
			for len(r.incomplete) > 0 {
				r.abandonOldest()
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			r.Warn(r.frame, err)
		}
	}
	return Packet{}, false
}

// open returns a packet without data if the frame completes none.
func (r *Reader) open(f frame) (p Packet, err error) {
	if r.start.IsZero() {
		r.start = f.time
	}
	b, err := unwrap(f.link, f.data)
	if err != nil && !r.unknownLinks[f.link] {
		r.unknownLinks[f.link] = true
		return p, fmt.Errorf("%w %d: its frames are passed over", err, f.link)
	}
	if f.cut {
		r.Warn(r.frame, fmt.Errorf("only %d bytes were captured: the snap length is too short", len(f.data)))
	}
	var ip ipPacket
	whole, err := r.openIP(&ip, b, f)
	if whole {
		p = Packet{Frame: r.frame, Time: f.time, TCP: ip.protocol == inet.TCP, Cut: f.cut}
		err = r.openTransport(&p, &ip)
	}
	if f.cut { // which has been told, and is the cause of any error
		err = nil
	}
	return p, err
}

// openIP decodes b into ip, and reports whether that is a whole packet of UDP or TCP.
func (r *Reader) openIP(ip *ipPacket, b []byte, f frame) (bool, error) {
	for range 1 + maxTunnels {
		if err := ip.decode(b); err != nil {
			return false, err
		}
		if !ip.src.IsValid() {
			r.Skip(r.frame, "not IP")
			return false, nil
		}
		if r.Mirror && r.seen.isCopy(ip, f.time) {
			r.Skip(r.frame, "a copy of an earlier frame, as from a mirror port")
			return false, nil
		}
		if ip.offset > 0 && f.cut {
			return false, nil
		}
		if ip.isFragment() && !f.cut { // a first fragment that is cut reads as any cut packet
			whole, err := r.defragment(ip, f.time)
			if !whole || err != nil {
				return false, err
			}
		}
		inner, isTunnel := ip.tunnelled()
		if r.Mirror && isTunnel {
			b = inner
			continue
		}
		if ip.protocol == inet.UDP || ip.protocol == inet.TCP {
			return true, nil
		}
		break
	}
	r.Skip(r.frame, "neither UDP nor TCP")
	return false, nil
}

func (r *Reader) openTransport(p *Packet, ip *ipPacket) error {
	b := ip.payload
	if len(b) < 8 {
		return errors.New("the UDP or TCP header is cut short")
	}
	p.Src = netip.AddrPortFrom(ip.src, binary.BigEndian.Uint16(b))
	p.Dst = netip.AddrPortFrom(ip.dst, binary.BigEndian.Uint16(b[2:]))
	if p.TCP {
		return r.reorder(p, b)
	}
	size := int(binary.BigEndian.Uint16(b[4:]))
	p.Cut = p.Cut && size > len(b)
	if size < 8 || size > len(b) && !p.Cut {
		return fmt.Errorf("the UDP header declares %d bytes, and the packet has %d", size, len(b))
	}
	p.Data = b[8:min(size, len(b))]
	return nil
}
