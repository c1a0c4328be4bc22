package trace

import (
	"cmp"
	"hash/maphash"
	"net/netip"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/message"
)

// GTPv2 is the protocol of LTE's signalling, which shares a port and the user plane with GTPv1.
const GTPv2 = "GTPv2"

func (d *Decoder) decodeGTPv2(m *Message, b []byte) error {
	g := &d.gtpv2
	err := g.Decode(b)
	if g.Type == 0 {
		return err
	}
	d.cast(m, GSN, GSN)
	m.Link = Gn
	m.Protocol = GTPv2
	m.Name = g.Type.String()
	if d.Name {
		m.Named = message.OfGTPv2(g)
	}
	list := g.List()
	d.elements(m, list)

	procedure, isRequest := strings.CutSuffix(m.Name, " Request")
	procedure, isResponse := strings.CutSuffix(procedure, " Response")
	if g.TEID != 0 {
		m.who = d.tunnels.get(tunnel{gtp.Tunnel{Addr: m.Dst.Addr(), TEID: gtp.TEID(g.TEID)}, false})
	}
	if isResponse {
		m.who = cmp.Or(d.requests.get(request{m.Dst.Addr(), m.Src.Addr(), g.Sequence, true}), m.who)
		outcome, _ := gtpv2.Outcome(list)
		m.step = step{procedure: procedure, number: uint64(g.Sequence), outcome: cmp.Or(outcome, "answered")}
	}
	imsi, _ := gsm.DecodeIMSI(list.Get(gtpv2.IMSI))
	m.name(imsi)
	if isRequest {
		d.requests.put(request{m.Src.Addr(), m.Dst.Addr(), g.Sequence, true}, m.who)
		m.step = step{procedure: procedure, number: uint64(g.Sequence), digest: maphash.Bytes(digestSeed, b)}
	}
	gtpv2.Ends(list, func(e gtpv2.End, user bool) {
		for _, addr := range []netip.Addr{e.V4, e.V6} {
			if addr.IsValid() && m.who != nil {
				d.tunnels.put(tunnel{gtp.Tunnel{Addr: addr, TEID: gtp.TEID(e.TEID)}, user}, m.who)
			}
		}
	})
	return err
}
