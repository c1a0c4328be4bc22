package load

import (
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
)

// A bss loads an SGSN, as one cell without a radio.
type bss struct {
	*engine
	place    peer.Place
	keys     *milenage.Keys
	nextTLLI uint32
	attached []heldPhone
}

type heldPhone struct {
	*peer.Phone
	address netip.Addr
	sapi    llc.SAPI
}

func playBSS(e *engine, from netip.Addr) ([]phase, error) {
	const firstID, ids = 1000, 60000 // beyond a network's own cells
	cell := gsm.Cell{RAI: gsm.RAI{PLMN: config.Default().PLMN, LAC: 1, RAC: 1}, ID: firstID + uint16(e.env.Rand.Uint32N(ids))}
	b := &bss{engine: e, keys: milenage.New(e.K, e.OPc), nextTLLI: e.env.Rand.Uint32()}
	station := &peer.Station{SGSN: e.Against}
	err := station.Open(e.env, netip.AddrPortFrom(from, ns.Port))
	reset := phase{count: times(1), begin: func(s *slot) {
		ticket := s.ticket()
		b.place = station.BringUp(cell, func() {
			if ticket.isOpen() {
				b.finish(s, "")
			}
		})
	}}
	if e.Work == "attaches" {
		return []phase{reset, {count: times(unlimited), measured: true, begin: func(s *slot) { b.attach(s, e.subscriberOf(s)) }}}, err
	}
	attach := phase{count: times(e.Count), begin: func(s *slot) { b.attach(s, s.number) }}
	tidy := phase{count: e.toTidy(func() int { return len(b.attached) }), begin: func(s *slot) {
		p := b.attached[s.number]
		b.follow(s, p.Phone)
		p.Detach()
	}}
	if e.isOfPings() {
		return []phase{reset, attach, {count: times(unlimited), measured: true, begin: b.ping}, tidy}, err
	}
	attach.measured = true
	return []phase{reset, attach, tidy}, err
}

func (b *bss) ping(s *slot) {
	p := b.attached[s.number%len(b.attached)]
	p.SendPacket(p.sapi, gsm.FirstNSAPI, b.echo(s, p.address))
}

// hold keeps a phone whose context has been accepted.
func (b *bss) hold(s *slot, p *peer.Phone, accept *nas.Message) {
	address, _ := gsm.DecodePDPAddress(accept.Get(nas.Address))
	p.Data = func(_ gsm.NSAPI, packet []byte) { b.hearPacket(packet) }
	b.attached = append(b.attached, heldPhone{p, address.V4, llc.SAPI(accept.Uint(nas.SAPI))})
	if b.isOfPings() && !address.V4.IsValid() {
		b.finish(s, "no IPv4 address")
	} else {
		b.finish(s, "")
	}
}

func (b *bss) attach(s *slot, subscriber int) {
	p := &peer.Phone{Place: b.place, IMSI: b.imsi(subscriber), Keys: b.keys}
	b.nextTLLI++
	p.Use(gsm.RandomTLLI(b.nextTLLI))
	b.follow(s, p)
	p.Attach()
}

// follow takes a phone through attach, activation and, unless it is to be held, detach.
func (b *bss) follow(s *slot, p *peer.Phone) {
	// osmo-sgsn accepts an attach before it has the subscription, and says "not subscribed" until it has.
	const earlyRetry, earlyTries = 100 * time.Millisecond, 10
	ticket := s.ticket()
	early := 0
	activate := func() { p.Activate(b.APN) }
	end := func(refusal string) {
		p.SwitchOff()
		p.Remove()
		if ticket.isOpen() {
			b.finish(s, refusal)
		}
	}
	p.Hear = func(m *nas.Message) {
		cause := nas.SMCause(m.Uint(nas.SessionCause))
		switch {
		case m.Type == nas.AttachAccept:
			activate()
		case m.Type == nas.ActivateReject && cause == nas.NotSubscribed && early < earlyTries:
			early++
			b.env.After(earlyRetry, activate)
		case m.Type == nas.ActivateAccept && b.Work != "attaches" && ticket.isOpen():
			b.hold(s, p, m)
		case m.Type == nas.ActivateAccept:
			p.Detach()
		case m.Type == nas.DetachAccept:
			end("")
		case m.Type == nas.ActivateReject:
			end(m.Type.String() + ": " + cause.String())
		case m.Type == nas.AttachReject:
			end(m.Type.String() + ": " + nas.GMMCause(m.Uint(nas.Cause)).String())
		case m.Type == nas.AuthReject, m.Type == nas.DetachRequest:
			end(m.Type.String())
		}
	}
}
