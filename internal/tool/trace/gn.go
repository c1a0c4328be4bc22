package trace

import (
	"encoding/binary"
	"errors"
	"hash/maphash"
	"net/netip"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/pcap"
)

// A tunnel is the receiving end of one. The two planes number theirs apart.
type tunnel struct {
	gtp.Tunnel
	user bool
}

// A request is a GTP request that its answer can be matched to.
type request struct {
	from, to netip.Addr
	sequence uint32
	v2       bool
}

// isGTP tells GTP of any version from other traffic that has one of its ports, by the length in its header.
func isGTP(p *pcap.Packet) bool {
	b := p.Data
	if len(b) < 6 || b[0]>>5 > 2 {
		return p.Src.Port() == p.Dst.Port()
	}
	rest := len(b) - int(binary.BigEndian.Uint16(b[2:]))
	switch {
	case p.Src.Port() == p.Dst.Port():
		return true
	case gtpv2.Is(b) && gtpv2.Size(b) < len(b): // another message rides behind it
		return gtpv2.Is(b[gtpv2.Size(b):])
	case b[0]&0xf0 == 0x30:
		return rest >= 8 && rest <= 8+4 || p.Cut && rest < 8
	}
	return rest == 4 || rest == 6 || rest == 20 || p.Cut && rest < 4
}

var digestSeed = maphash.MakeSeed()

func (d *Decoder) decodeGTP(m *Message, b []byte, cut bool) error {
	const headerSize = 8
	g := &d.gtp
	m.Link = Gn
	if cut && len(b) >= headerSize { // so that what was captured is read
		b = append(d.scratch[:0], b...)
		binary.BigEndian.PutUint16(b[2:], uint16(len(b)-headerSize))
		d.scratch = b
	}
	err := g.Decode(b)
	if err != nil {
		var other gtp.VersionError
		if errors.As(err, &other) && other.Version <= 2 {
			d.cast(m, GSN, GSN)
			m.Protocol = other.Protocol()
			m.Name = other.Protocol() + " message"
			m.Detail = "passed over"
			return nil
		}
		if other.Version > 2 || len(b) < headerSize {
			return err
		}
	}
	m.Protocol = GTPv1
	m.Name = g.Type.String()
	m.Type = g.Type
	m.TEID = g.TEID
	if d.Name {
		m.Named = message.OfGTP(g)
	}
	d.castGn(m, g)
	if g.TEID != 0 {
		m.who = d.tunnels.get(tunnel{gtp.Tunnel{Addr: m.Dst.Addr(), TEID: g.TEID}, g.Type == gtp.GPDU || g.Type == gtp.EndMarker})
	}
	if d.Keep {
		d.field(m, "TEID", g.TEID.String)
	}
	if g.Type == gtp.GPDU {
		d.describeIP(m, g.Payload)
		return err
	}
	d.number(m, "Sequence Number", uint64(g.Sequence))
	for _, e := range g.IEs {
		d.field(m, e.Tag.String(), e.Text)
	}
	d.followGTP(m, g)
	switch {
	case g.Type.IsAnswer() && g.Type != gtp.SGSNContextAcknowledge:
		m.step = (step{strings.TrimSuffix((g.Type - 1).String(), " Request"), uint64(g.Sequence), "answered", 0})
		if g.Has(gtp.TagCause) {
			m.step.outcome = g.Cause().String()
		}
	case g.Type.Answer() != 0:
		m.step = step{strings.TrimSuffix(m.Name, " Request"), uint64(g.Sequence), "", maphash.Bytes(digestSeed, b)}
	}
	return err
}

func (d *Decoder) castGn(m *Message, g *gtp.Message) {
	switch g.Type {
	case gtp.CreatePDPContextRequest:
		if pco.Decode(g.Get(gtp.TagOptions)).Cache.IsValid() {
			d.roles.put(m.Src.Addr(), GGSN) // whatever an earlier answer between the two has suggested
			d.roles.put(m.Dst.Addr(), VS)
			break
		}
		d.cast(m, SGSN, GGSN)
		d.castNamed(g, SGSN)
	case gtp.CreatePDPContextResponse:
		d.cast(m, GGSN, SGSN)
		d.castNamed(g, d.Role(m.Src.Addr()))
	case gtp.UpdatePDPContextRequest: // only an SGSN's names a tunnel
		if !g.Has(gtp.TagTEIDData) {
			d.cast(m, GSN, GSN)
			break
		}
		d.cast(m, SGSN, GGSN)
		d.castNamed(g, SGSN)
	case gtp.PDUNotificationRequest:
		d.cast(m, GGSN, SGSN)
	case gtp.NoteMSPresentRequest, gtp.FailureReportRequest:
		d.cast(m, SGSN, VS)
	case gtp.SGSNContextRequest, gtp.IdentificationRequest, gtp.RANInformationRelay:
		d.cast(m, SGSN, SGSN)
	default:
		d.cast(m, GSN, GSN)
	}
}

func (d *Decoder) castNamed(g *gtp.Message, r Role) {
	d.castOne(g.GSN(0), r)
	d.castOne(g.GSN(1), r)
}

// followGTP finds whose a signalling message is, and learns the tunnels that it names.
func (d *Decoder) followGTP(m *Message, g *gtp.Message) {
	switch {
	case g.Type.IsAnswer():
		if asker := d.requests.get(request{m.Dst.Addr(), m.Src.Addr(), uint32(g.Sequence), false}); asker != nil {
			m.who = asker
		}
	case g.Type == gtp.ErrorIndication:
		m.who = d.tunnels.get(tunnel{gtp.Tunnel{Addr: m.Src.Addr(), TEID: g.Tunnel(gtp.TagTEIDData)}, true})
		return
	case g.Has(gtp.TagTLLI):
		m.who = d.phone(gsm.TLLI(g.Uint(gtp.TagTLLI)))
	case g.Has(gtp.TagPTMSI):
		m.who = d.phone(gsm.PTMSI(g.Uint(gtp.TagPTMSI)).Local())
	}
	m.name(g.IMSI())
	if g.Type == gtp.CreatePDPContextResponse {
		address, _ := gsm.DecodePDPAddress(g.Get(gtp.TagEndUserAddress))
		d.granted.put(address, m.who)
	}
	if g.Type.Answer() != 0 {
		d.requests.put(request{m.Src.Addr(), m.Dst.Addr(), uint32(g.Sequence), false}, m.who)
	}
	// An end is known under the address that it is sent from, and under the one that it names.
	learn := func(named netip.Addr, teid gtp.TEID, user bool) {
		d.tunnels.put(tunnel{gtp.Tunnel{Addr: m.Src.Addr(), TEID: teid}, user}, m.who)
		d.tunnels.put(tunnel{gtp.Tunnel{Addr: named, TEID: teid}, user}, m.who)
	}
	for _, e := range g.IEs {
		switch e.Tag {
		case gtp.TagTEIDControl:
			learn(g.GSN(0), g.Tunnel(e.Tag), false)
		case gtp.TagTEIDData:
			learn(g.GSN(1), g.Tunnel(e.Tag), true)
		case gtp.TagTEIDDataII:
			learn(g.GSN(0), gtp.TEID(binary.BigEndian.Uint32(e.Value[1:])), true)
		case gtp.TagPDPContext:
			if c, err := gtp.DecodePDPContext(e.Value); err == nil {
				d.tunnels.put(tunnel{c.Control, false}, m.who)
				d.tunnels.put(tunnel{c.User, true}, m.who)
			}
		}
	}
}
