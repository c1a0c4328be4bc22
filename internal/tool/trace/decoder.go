package trace

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/framing"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/pcap"
)

// A Decoder follows the packets of one capture.
type Decoder struct {
	// Emit gets the messages in order. It may keep a copy.
	Emit func(*Message)
	Warn func(frame int, err error)
	// Keep asks for each message's fields and bytes.
	Keep bool
	// Name asks for [Message.Named].
	Name bool
	// Prompt emits each message at once, even if its IMSI would be known a little later.
	Prompt bool
	// Segments asks for each segment of SNDCP, and not only for the one that completes a packet.
	Segments bool
	// Blocks asks for the radio's blocks too, and not only for the frames and pages that they carry.
	Blocks bool
	Secrets
	Ports Ports
	// Skipped counts the frames that held no message.
	Skipped Tally

	start    time.Time
	roles    recent[netip.Addr, Role]
	stations recent[netip.AddrPort, bool]
	phones   recent[gsm.TLLI, *subscriber]
	tunnels  recent[tunnel, *subscriber]
	requests recent[request, *subscriber]
	segments recent[segmentFlow, *sndcp.Receiver]
	streams  recent[[2]netip.AddrPort, *framing.Buffer]
	vectors  recent[milenage.Block, *gea.Keys]   // by RAND
	granted  recent[gsm.PDPAddress, *subscriber] // by a GGSN
	unnamed  []Message                           // from the first whose IMSI is not known yet

	carriers     recent[carrier, *mac.Monitor]
	transmitters recent[netip.AddrPort, bool] // of downlink blocks
	copies       recent[uint64, bool]

	message Message
	gtp     gtp.Message
	gtpv2   gtpv2.Message
	ns      ns.PDU
	bssgp   bssgp.PDU
	nas     nas.Message
	gsup    gsup.Message
	scratch []byte
	// The LLC frame of the current message, as it was captured and in the clear.
	ciphered, deciphered []byte
}

// Read decodes a whole capture. It fails only if that is none, or if ctx ends.
func (d *Decoder) Read(ctx context.Context, capture io.Reader) error {
	r, err := pcap.NewReaderContext(ctx, capture)
	if err != nil {
		return err
	}
	r.Warn = d.Warn
	r.Skip = func(_ int, reason string) { d.Skipped.Add(reason) }
	r.Mirror = true
	for p, ok := r.Next(); ok && ctx.Err() == nil; p, ok = r.Next() {
		d.start = r.Start()
		d.Packet(&p)
	}
	d.release(true)
	return context.Cause(ctx)
}

// Start returns the time of the first frame, from which the messages' times count.
func (d *Decoder) Start() time.Time { return d.start }

// Packet decodes the next packet.
func (d *Decoder) Packet(p *pcap.Packet) {
	if d.start.IsZero() {
		d.start = p.Time
	}
	protocol := d.protocolOf(p)
	switch {
	case protocol == portsGSUP:
		d.stream(p, gsup.Framing, d.decodeIPA)
	case protocol == portsDB:
		d.stream(p, dblink.Framing, d.decodeDatabase)
	case protocol == portsGTP && gtpv2.Is(p.Data):
		size := gtpv2.Size(p.Data)
		d.decode(p, p.Data[:size], d.decodeGTPv2)
		if size < len(p.Data) {
			d.decode(p, p.Data[size:], d.decodeGTPv2)
		}
	case protocol == portsGTP:
		d.decode(p, p.Data, func(m *Message, b []byte) error { return d.decodeGTP(m, b, p.Cut) })
	case protocol == portsGb:
		d.decode(p, p.Data, d.decodeGb)
	case protocol == portsUm && um.IsBlock(p.Data):
		d.block(p)
	case protocol == portsUm:
		d.decode(p, p.Data, d.decodeUm)
	default:
		d.skipPort(p)
	}
}

// decode emits a message if the decoder has named one, even if its end is bad.
func (d *Decoder) decode(p *pcap.Packet, b []byte, decoder func(*Message, []byte) error) {
	m := &d.message
	*m = Message{Frame: p.Frame, Time: p.Time.Sub(d.start), Src: p.Src, Dst: p.Dst, Cut: p.Cut}
	d.ciphered = nil
	if err := decoder(m, b); err != nil && !p.Cut {
		d.Warn(p.Frame, err)
		m.Malformed = true
		m.note("malformed")
	}
	if m.Name == "" {
		return
	}
	if d.Keep {
		m.Named = m.Named.Clone()
		m.Captured = slices.Clone(b)
		m.Raw = m.Captured
		if d.ciphered != nil {
			m.Raw = bytes.Replace(b, d.ciphered, d.deciphered, 1)
		}
	}
	d.queue(m)
}

func (d *Decoder) stream(p *pcap.Packet, rule framing.Rule, decoder func(*Message, []byte) error) {
	key := [2]netip.AddrPort{p.Src, p.Dst}
	buffer := d.streams.get(key)
	if p.Gap {
		d.Warn(p.Frame, errors.New("bytes of this TCP stream are missing from the capture"))
	}
	if buffer == nil || p.Gap {
		buffer = new(framing.Buffer)
		d.streams.put(key, buffer)
	}
	err := buffer.Feed(rule, p.Data, func(frame []byte) error {
		d.decode(p, frame, decoder)
		return nil
	})
	if err != nil {
		d.Warn(p.Frame, err)
	}
	if err != nil || p.Cut { // the next segment most likely begins a message
		*buffer = framing.Buffer{}
	}
}
