package vs

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/cacheproto"
)

// A terminal is how to reach one subscriber. It exists while it has a tunnel or an SGSN.
type terminal struct {
	imsi    gsm.IMSI
	sgsn    netip.Addr // invalid behind an SGSN that knows nothing of us
	absent  bool       // its SGSN has said so, and it has not been heard since
	tunnels []*tunnel
	current *tunnel // the one last used or made, if any can carry the cache
	// The carriers of the two ports. The second is nil until it is used.
	carrier cacheproto.Carrier
	names   *cacheproto.Carrier
}

func (m *terminal) reachable() bool { return m != nil && m.current != nil && !m.absent }

// terminal returns a subscriber's record, which it makes if there is room.
func (v *VS) terminal(imsi gsm.IMSI) *terminal {
	m := v.terminals[imsi]
	if m == nil && len(v.terminals) < MaxTerminals {
		m = &terminal{imsi: imsi}
		m.carrier = v.newCarrier(m, cacheproto.Port)
		v.terminals[imsi] = m
	}
	return m
}

func (v *VS) newCarrier(m *terminal, port uint16) cacheproto.Carrier {
	return cacheproto.Carrier{
		Env: v.env, Retry: v.config.Retry, Budget: &v.budget, Scratch: &v.sealed,
		Emit: func(b []byte) { v.emit(m, port, b) },
	}
}

func (v *VS) carrierOf(m *terminal, port uint16) *cacheproto.Carrier {
	if port == cacheproto.Port {
		return &m.carrier
	}
	if m.names == nil {
		names := v.newCarrier(m, port)
		m.names = &names
	}
	return m.names
}

func (v *VS) tidy(m *terminal) {
	if len(m.tunnels) == 0 && !m.sgsn.IsValid() {
		delete(v.terminals, m.imsi)
	}
}

func (v *VS) locate(m *terminal, sgsn netip.Addr) {
	if m.sgsn.IsValid() {
		v.gn.Release(m.sgsn)
	}
	m.sgsn = sgsn
	if sgsn.IsValid() {
		v.gn.Hold(sgsn, nil)
	}
	v.tidy(m)
}

// handlePresent is Online(IMSI). After an attach the terminal has no context yet, so what it is
// owed goes out when its tunnel is made.
func (v *VS) handlePresent(in *gtp.Incoming) {
	m := v.terminal(in.IMSI())
	if m == nil {
		v.gn.Refuse(in, gtp.NoResources)
		return
	}
	v.gn.Reply(in.Origin, 0, gtp.RequestAccepted.IE())
	v.locate(m, in.GSN(0))
	m.absent = false
	v.online(m)
}

func (v *VS) online(m *terminal) {
	if !m.reachable() || v.db == nil {
		return
	}
	v.db.numbers.server.Online(m.imsi)
	if v.db.names != nil {
		v.db.names.server.Online(m.imsi)
	}
}

func (v *VS) handleAbsent(in *gtp.Incoming) {
	v.gn.Reply(in.Origin, 0, gtp.RequestAccepted.IE())
	if m := v.terminals[in.IMSI()]; m != nil && m.sgsn == in.From.Addr() {
		m.absent = true
		v.locate(m, netip.Addr{})
	}
}

// isOnline asks a terminal's SGSN. If the terminal is READY, done gets its cell too.
func (v *VS) isOnline(m *terminal, done func(online bool, where area)) {
	sgsn := m.sgsn
	v.gn.Request(sgsn, gtp.New(gtp.SendRouteingInfoRequest, 0, gtp.IMSI(m.imsi)), func(in *gtp.Incoming) {
		if !in.Accepted() || in.Has(gtp.TagMAPCause) {
			done(false, area{})
		} else if cell, ok := in.CellID(); ok {
			done(true, area{sgsn, cell})
		} else {
			done(true, area{})
		}
	})
}
