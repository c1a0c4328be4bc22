package vs

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/qos"
	"github.com/plmn/plmn/node"
)

const (
	// sessionIdle is how long an MBMS session lasts without a broadcast.
	sessionIdle = 10 * time.Minute
	// maxUnsent is how many broadcasts wait for a session to start.
	maxUnsent = 256
)

// group is the IP destination of broadcasts.
var group = netip.AddrFrom4([4]byte{239, 45, 0, 1})

// An area is a cell of an SGSN, or with cell 0 all of them. It is an MBMS service area.
type area struct {
	sgsn netip.Addr
	cell uint16
}

// A session is the MBMS broadcast session of one area, for which we play the GGSN. It starts with its first broadcast.
type session struct {
	area
	control gtp.TEID
	user    gtp.Tunnel // invalid until it has started
	unsent  []func()
	idle    node.Timer
}

// broadcast sends a message once in an area, and then says whether it could.
func (v *VS) broadcast(a area, port uint16, message []byte, done func(sent bool)) {
	s := v.sessions[a]
	if s == nil {
		s = v.startSession(a)
	}
	send := func() {
		if !s.user.Addr.IsValid() {
			done(false)
			return
		}
		from := netip.AddrPortFrom(netip.IPv4Unspecified(), port)
		to := netip.AddrPortFrom(group, port)
		if v.config.Addr.Is4() {
			from = netip.AddrPortFrom(v.config.Addr, port)
		}
		for _, datagram := range cacheproto.Split(message) {
			v.count(datagram)
			v.out = inet.Datagram{Src: from, Dst: to, Data: datagram}.Append(v.out[:0])
			v.gn.SendData(s.user, v.out)
		}
		v.env.Count("broadcast", "sent")
		v.env.Set(&s.idle, sessionIdle, func() { v.stopSession(s) })
		done(true)
	}
	if s.user.Addr.IsValid() || len(s.unsent) == maxUnsent {
		send()
	} else {
		s.unsent = append(s.unsent, send)
	}
}

// startSession is TS 29.060 §7.5A.2.5.
func (v *VS) startSession(a area) *session {
	const broadcastService, only2G = 0x02, 0
	s := &session{area: a}
	v.sessions[a] = s
	v.gn.Hold(a.sgsn, nil)
	v.gn.Request(a.sgsn, gtp.New(gtp.MBMSSessionStartRequest, 0,
		v.gn.Recovery(),
		gtp.TagTEIDControl.Tunnel(v.newTEID()),
		gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4, V4: group}),
		gtp.TagAPN.Of(gsm.APN("cache").Append(nil)),
		v.gn.Self(),
		gtp.QoS(2, qos.BestEffort()),
		gtp.TagCommonFlags.Uint(broadcastService),
		gtp.TagTMGI.Of(append([]byte{1, byte(a.cell >> 8), byte(a.cell)}, v.config.PLMN[:]...)),
		gtp.TagMBMSServiceArea.Of([]byte{0, byte(a.cell >> 8), byte(a.cell), 0, 0, 0}), // Wireshark 4.0 cuts off three bytes
		gtp.TagMBMSRadio.Uint(only2G),
		gtp.TagMBMSDuration.Uint(0), // always on
		gtp.TagMBMSTimeToData.Uint(0),
	), func(in *gtp.Incoming) {
		if in.Accepted() && v.sessions[a] == s {
			s.control = in.Tunnel(gtp.TagTEIDControl)
			s.user = gtp.Tunnel{Addr: in.GSN(1), TEID: in.Tunnel(gtp.TagTEIDData)}
		} else {
			v.dropSessions(func(t *session) bool { return t == s })
		}
		for _, send := range s.unsent {
			send()
		}
		s.unsent = nil
	})
	return s
}

func (v *VS) stopSession(s *session) {
	v.gn.Request(s.sgsn, gtp.New(gtp.MBMSSessionStopRequest, s.control), nil)
	v.dropSessions(func(t *session) bool { return t == s })
}

func (v *VS) dropSessions(gone func(*session) bool) {
	maps.DeleteFunc(v.sessions, func(_ area, s *session) bool {
		if !gone(s) {
			return false
		}
		s.idle.Stop()
		v.gn.Release(s.sgsn)
		return true
	})
}

// Broadcast implements [scheme.Network].
func (s *space) Broadcast(message []byte) {
	message = slices.Clone(s.framed(message))
	for _, sgsn := range s.config.SGSNs {
		s.broadcast(area{sgsn: sgsn}, s.port(), message, func(bool) {})
	}
}
