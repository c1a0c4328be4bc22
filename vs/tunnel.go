package vs

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/pco"
)

// A tunnel is the GGSN's second tunnel for one PDP context.
type tunnel struct {
	terminal      *terminal
	nsapi         gsm.NSAPI
	teid          gtp.TEID
	control, user gtp.Tunnel
	// local and remote are the ends of the cache protocol. A context without IPv4 has none.
	local, remote netip.AddrPort
}

func (v *VS) createTunnel(in *gtp.Incoming) {
	if in.Require(gtp.TagIMSI, gtp.TagTEIDControl, gtp.TagEndUserAddress) != nil {
		v.gn.Refuse(in, gtp.MandatoryIEMissing)
		return
	}
	if m := v.terminals[in.IMSI()]; m != nil {
		if i := slices.IndexFunc(m.tunnels, func(t *tunnel) bool { return t.nsapi == in.NSAPI() }); i >= 0 {
			v.removeTunnel(m.tunnels[i])
		}
	}
	if len(v.tunnels) >= MaxTerminals || v.terminal(in.IMSI()) == nil {
		v.gn.Refuse(in, gtp.NoResources)
		return
	}
	m := v.terminals[in.IMSI()]
	t := &tunnel{
		terminal: m, nsapi: in.NSAPI(), teid: v.newTEID(),
		control: gtp.Tunnel{Addr: in.GSN(0), TEID: in.Tunnel(gtp.TagTEIDControl)},
		user:    gtp.Tunnel{Addr: in.GSN(1), TEID: in.Tunnel(gtp.TagTEIDData)},
	}
	v.tunnels[t.teid] = t
	v.byGGSN[t.user] = t
	m.tunnels = append(m.tunnels, t)
	v.gn.Hold(t.control.Addr, in)
	v.gn.Reply(in.Origin, t.control.TEID,
		gtp.RequestAccepted.IE(),
		gtp.NoReordering(),
		v.gn.Recovery(),
		gtp.TagTEIDData.Tunnel(t.teid),
		gtp.TagTEIDControl.Tunnel(t.teid),
		gtp.TagChargingID.Uint(uint32(t.teid)),
		v.gn.Self(), v.gn.Self(),
		gtp.TagQoS.Of(in.Get(gtp.TagQoS)))

	address, _ := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
	if own := pco.Decode(in.Get(gtp.TagOptions)).Cache; own.IsValid() && address.V4.IsValid() {
		t.local = netip.AddrPortFrom(own, cacheproto.Port)
		t.remote = netip.AddrPortFrom(address.V4, cacheproto.Port)
		m.current = t
		m.absent = false
		v.online(m)
	}
}

func (v *VS) deleteTunnel(in *gtp.Incoming) {
	t := v.tunnels[in.TEID]
	if t == nil {
		v.gn.Refuse(in, gtp.NonExistent)
		return
	}
	v.gn.Reply(in.Origin, t.control.TEID, gtp.RequestAccepted.IE())
	v.removeTunnel(t)
}

func (v *VS) removeTunnel(t *tunnel) {
	m := t.terminal
	m.tunnels = slices.DeleteFunc(m.tunnels, func(u *tunnel) bool { return u == t })
	if m.current == t {
		m.current = nil
		if i := slices.IndexFunc(m.tunnels, func(u *tunnel) bool { return u.local.IsValid() }); i >= 0 {
			m.current = m.tunnels[i]
		}
	}
	delete(v.tunnels, t.teid)
	if v.byGGSN[t.user] == t {
		delete(v.byGGSN, t.user)
	}
	v.gn.Release(t.control.Addr)
	v.tidy(m)
}

func (v *VS) handleBroken(far gtp.Tunnel) {
	if t := v.byGGSN[far]; t != nil {
		v.removeTunnel(t)
	}
	v.dropSessions(func(s *session) bool { return s.user == far })
}

func (v *VS) handlePeerLost(peer netip.Addr) {
	for _, t := range v.tunnels {
		if t.control.Addr == peer {
			v.removeTunnel(t)
		}
	}
	for _, m := range v.terminals {
		if m.sgsn == peer {
			v.locate(m, netip.Addr{})
		}
	}
	v.dropSessions(func(s *session) bool { return s.sgsn == peer })
}

func (v *VS) handleData(teid gtp.TEID, packet []byte) bool {
	t := v.tunnels[teid]
	if t == nil {
		return false
	}
	var p inet.Packet
	err := p.Decode(packet)
	d, ok := p.Datagram()
	if err != nil || !ok || d.Src.Addr() != t.remote.Addr() || d.Dst.Addr() != t.local.Addr() || !cacheproto.IsPort(d.Dst.Port()) {
		v.env.Drop("not a cache packet of this tunnel")
		return true
	}
	v.count(d.Data)
	m := t.terminal
	m.current = t
	m.absent = false
	isNamed := d.Dst.Port() == cacheproto.NamesPort
	if !isNamed {
		t.remote = d.Src
	}
	message, err := v.carrierOf(m, d.Dst.Port()).Receive(d.Data, true)
	switch {
	case err != nil:
		v.env.Malformed(err)
	case message == nil:
	case v.db == nil:
		v.env.Drop("database is away")
	case isNamed:
		v.db.receiveNamed(m.imsi, message)
	default:
		v.db.numbers.server.Receive(m.imsi, message)
	}
	return true
}

func (v *VS) count(datagram []byte) {
	if len(datagram) > 0 && cacheproto.Kind(datagram[0]).Known() {
		v.env.Count("cache message", cacheproto.Kind(datagram[0]).String())
	}
}

func (v *VS) emit(m *terminal, port uint16, datagram []byte) {
	t := m.current
	if t == nil {
		return
	}
	d := inet.Datagram{Src: t.local, Dst: t.remote, Data: datagram}
	if port == cacheproto.NamesPort {
		d.Src = netip.AddrPortFrom(d.Src.Addr(), port)
		d.Dst = netip.AddrPortFrom(d.Dst.Addr(), port)
	}
	v.count(datagram)
	v.out = d.Append(v.out[:0])
	v.gn.SendData(t.user, v.out)
}
