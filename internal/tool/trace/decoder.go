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
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/framing"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/gsup"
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
	Secrets

	start     time.Time
	roles     recent[netip.Addr, Role]
	phones    recent[gsm.TLLI, *subscriber]
	tunnels   recent[tunnel, *subscriber]
	requests  recent[request, *subscriber]
	segments  recent[segmentFlow, *sndcp.Receiver]
	streams   recent[[2]netip.AddrPort, *framing.Buffer]
	vectors   recent[milenage.Block, *gea.Keys] // by RAND
	unnamed   []Message                         // from the first whose IMSI is not known yet
	message   Message
	gtp       gtp.Message
	ns        ns.PDU
	bssgp     bssgp.PDU
	nas       nas.Message
	gsup      gsup.Message
	scratch   []byte
	lastInner []byte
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
	for p, ok := r.Next(); ok && ctx.Err() == nil; p, ok = r.Next() {
		d.start = r.Start()
		d.Packet(&p)
	}
	d.release(true)
	return context.Cause(ctx)
}

// Packet decodes the next packet.
func (d *Decoder) Packet(p *pcap.Packet) {
	if d.start.IsZero() {
		d.start = p.Time
	}
	uses := func(port uint16) bool { return p.Src.Port() == port || p.Dst.Port() == port }
	switch {
	case p.TCP && uses(gsup.Port):
		d.stream(p, gsup.Framing, d.decodeIPA)
	case p.TCP && uses(dblink.Port):
		d.stream(p, dblink.Framing, d.decodeDatabase)
	case p.TCP || uses(portDNS):
	case uses(gtp.UserPort) || uses(gtp.ControlPort) || uses(portGTPv0):
		if isGTP(p) {
			d.decode(p, p.Data, func(m *Message, b []byte) error { return d.decodeGTP(m, b, p.Cut) })
		}
	case slices.ContainsFunc(otherServices, uses): // only GTP has a length by which it can be told from those
	case uses(ns.Port) || uses(portOsmocomGb):
		d.decode(p, p.Data, d.decodeGb)
	case uses(um.Port):
		d.decode(p, p.Data, d.decodeUm)
	}
}

const portDNS, portGTPv0, portOsmocomGb = 53, 3386, 23000

// otherServices are UDP ports whose clients may happen to use one of ours: DHCP, TFTP, NTP,
// NetBIOS, SNMP, QUIC, IKE, syslog, SSDP, SIP and multicast DNS.
var otherServices = []uint16{67, 68, 69, 123, 137, 138, 161, 162, 443, 500, 514, 1900, 4500, 5060, 5353, 5355}

// decode emits a message if the decoder has named one, even if its end is bad.
func (d *Decoder) decode(p *pcap.Packet, b []byte, decoder func(*Message, []byte) error) {
	m := &d.message
	*m = Message{Frame: p.Frame, Time: p.Time.Sub(d.start), Src: p.Src, Dst: p.Dst}
	d.ciphered = nil
	if err := decoder(m, b); err != nil && !p.Cut {
		d.Warn(p.Frame, err)
		m.note("malformed")
	}
	if m.Name == "" {
		return
	}
	m.Inner = nil
	if d.Keep {
		m.Named = m.Named.Clone()
		m.Raw = slices.Clone(b)
		if d.ciphered != nil {
			m.Raw = bytes.Replace(b, d.ciphered, d.deciphered, 1)
		}
		m.Inner = slices.Clone(d.lastInner)
	}
	d.lastInner = nil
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
