package replay

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/pco"
)

// A plan is what a capture shows of the recorded network's settings.
type plan struct {
	apns []*plannedAPN
	// areas has the built-in SGSN of each routeing area.
	areas           map[gsm.RAI]netip.Addr
	ready, periodic time.Duration
	// invited has the static address that brings about each invitation.
	invited     map[*recording.Message]netip.Addr
	offersCache bool
}

type plannedAPN struct {
	ggsn.APN
	// given has an address of each version that the recorded GGSN gave, and at the numbers of the GGSNs that had the APN.
	given gsm.PDPAddress
	at    map[int]bool
	// invitations has the network's requests for a context.
	invitations []*recording.Message
}

const (
	// builtInAPN has the presumed contexts, so that they change nothing on the recorded APNs.
	builtInAPN gsm.APN = "presumed.plmn"
)

const (
	maxAPNs = 200
	// The sizes of the built-in pools.
	poolBits4, poolBits6 = 16, 48
	// The bounds of the SGSN's timers, and the standard's READY timer.
	shortestTimer, longestTimer, usualReady = 2 * time.Second, 186 * time.Minute, 44 * time.Second
)

func planFor(p *player) (plan, error) {
	n := plan{areas: map[gsm.RAI]netip.Addr{}, invited: map[*recording.Message]netip.Addr{}}
	for area, sgsn := range servers(p.Conversation) {
		n.areas[area] = p.twin(sgsn)
	}
	for i, sgsn := range p.Against {
		if p.Side == GGSN {
			n.areas[defaultArea(i)] = sgsn
		}
	}
	for _, m := range p.Messages {
		number := 0
		if p.Side == SGSN {
			number = p.number(m.Far().Addr())
		}
		n.studyAPN(m, number)
		if len(n.apns) > maxAPNs {
			return n, fmt.Errorf("the capture has more than %d APNs", maxAPNs)
		}
	}
	both := n.apn(builtInAPN)
	both.given.Type = gsm.IPv4v6
	n.choosePools()
	n.studyTimers(p.Conversation)
	return n, nil
}

func (n *plan) apn(name gsm.APN) *plannedAPN {
	i := slices.IndexFunc(n.apns, func(a *plannedAPN) bool { return a.Name == name })
	if i < 0 {
		i = len(n.apns)
		n.apns = append(n.apns, &plannedAPN{APN: ggsn.APN{Name: name, Static: map[gsm.IMSI]netip.Addr{}}, at: map[int]bool{}})
	}
	return n.apns[i]
}

// studyAPN notes an APN that the recorded network had, at the GGSN with a number.
func (n *plan) studyAPN(m *recording.Message, number int) {
	isInvitation := m.Subscriber != nil && (m.IsGTP(gtp.PDUNotificationRequest) || m.IsNAS(nas.Invitation))
	if !isInvitation && !m.FindsAPN() {
		return
	}
	a := n.apn(m.APN())
	a.at[number] = true
	if isInvitation {
		a.invitations = append(a.invitations, m)
		return
	}
	given := m.Answer.Given()
	a.given = gsm.AddressOf(cmp.Or(a.given.V4, given.V4), cmp.Or(a.given.V6, given.V6))
	n.offersCache = n.offersCache || pco.Decode(m.Answer.Either(gtp.TagOptions, nas.Options)).Cache.IsValid()
}

// choosePools gives each APN the pools that its recorded addresses lie in, or spare ones if those are taken.
func (n *plan) choosePools() {
	taken := map[netip.Prefix]bool{}
	for _, host := range []netip.Addr{farHosts.V4, farHosts.V6} {
		taken[poolOf(host)] = true
	}
	choose := func(recorded netip.Addr, spare func(byte) netip.Addr) netip.Prefix {
		pool := poolOf(recorded)
		for i := byte(0); taken[pool] || !pool.Addr().IsGlobalUnicast() || pool.Addr().Is4In6(); i++ {
			pool = poolOf(spare(i))
		}
		taken[pool] = true
		return pool
	}
	for _, a := range n.apns {
		if a.given.Type.HasV6() {
			a.Pool6 = choose(a.given.V6, func(i byte) netip.Addr { return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0, i}) })
		}
		if a.given.Type.HasV4() || !a.Pool6.IsValid() || a.invitations != nil {
			a.Pool = choose(a.given.V4, func(i byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 45 + i, 0, 0}) })
		}
		n.reserve(a)
	}
}

func poolOf(a netip.Addr) netip.Prefix {
	if a.Is4() {
		return netip.PrefixFrom(a, poolBits4).Masked()
	}
	return netip.PrefixFrom(a, poolBits6).Masked()
}

// reserve gives each invited subscriber a static address, in the upper half of the pool.
func (n *plan) reserve(a *plannedAPN) {
	const first, most = 0x8000, 0x7f00
	for _, m := range a.invitations {
		imsi := m.Subscriber.IMSI
		if !a.Static[imsi].IsValid() && len(a.Static) < most {
			addr := a.Pool.Addr().As4()
			binary.BigEndian.PutUint16(addr[2:], uint16(first+len(a.Static)))
			a.Static[imsi] = netip.AddrFrom4(addr)
		}
		n.invited[m] = a.Static[imsi]
	}
}

// apnsAt returns the APNs of the GGSN with a number.
func (n *plan) apnsAt(number int) (list []ggsn.APN) {
	for _, a := range n.apns {
		if a.at[number] || a.Name == builtInAPN {
			list = append(list, a.APN)
		}
	}
	return list
}

// studyTimers takes the timers from the first Accept. Without one, the READY timer is as short as the recorded pages call for.
func (n *plan) studyTimers(c *recording.Conversation) {
	n.ready = usualReady
	n.periodic = longestTimer
	lastHeard := map[*recording.Subscriber]time.Duration{}
	for _, m := range c.Messages {
		heard, wasHeard := lastHeard[m.Subscriber]
		switch {
		case m.Uplink:
			lastHeard[m.Subscriber] = m.Time
		case m.IsBSSGP(bssgp.PagingPS) && wasHeard:
			n.ready = max(shortestTimer, min(n.ready, (m.Time-heard).Truncate(shortestTimer)))
		}
	}
	i := slices.IndexFunc(c.Messages, func(m *recording.Message) bool { return m.IsNAS(nas.AttachAccept, nas.UpdateAccept) })
	if i < 0 {
		return
	}
	take := func(d *ie.Def, into *time.Duration) {
		if given, on := nas.DecodeTimer(c.Messages[i].Uint(d)); on && given >= shortestTimer {
			*into = min(given, longestTimer)
		}
	}
	take(nas.ReadyTimer, &n.ready)
	take(nas.PeriodicTimer, &n.periodic)
}
