package load

import (
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A bss loads an SGSN, as one cell without a radio.
type bss struct {
	*engine
	peer.Place
	cell      gsm.Cell
	keys      *milenage.Keys
	in        peer.Message
	resetting *slot
	nextTLLI  uint32
	attached  []*peer.Phone
}

func playBSS(e *engine, from netip.Addr) (_ []phase, err error) {
	id := 1000 + uint16(e.env.Rand.Uint32N(60000)) // beyond a network's own cells
	b := &bss{engine: e, keys: milenage.New(e.K, e.OPc), nextTLLI: e.env.Rand.Uint32()}
	b.cell = gsm.Cell{RAI: gsm.RAI{PLMN: config.Default().PLMN, LAC: 1, RAC: 1}, ID: id}
	b.Place = peer.Place{Station: &peer.Station{SGSN: e.Against, Phones: map[gsm.TLLI]*peer.Phone{}}, BVCI: id, Cell: b.cell.Append(nil)}
	b.Station.Socket, err = e.env.Bind(netip.AddrPortFrom(from, ns.Port), node.Each(b.receive))
	reset := phase{count: times(1), begin: func(s *slot) {
		b.resetting = s
		b.Station.Reset(id)
	}}
	if e.Work == "attaches" {
		return []phase{reset, {count: times(unlimited), measured: true, begin: func(s *slot) { b.attach(s, e.subscriberOf(s)) }}}, err
	}
	return []phase{
		reset,
		{count: times(e.Count), measured: true, begin: func(s *slot) { b.attach(s, s.number) }},
		{count: e.toTidy(func() int { return len(b.attached) }), begin: func(s *slot) {
			p := b.attached[s.number]
			b.follow(s, p)
			detach(p)
		}},
	}, err
}

func (b *bss) receive(p node.Packet) {
	m := &b.in
	switch {
	case m.Decode(p.Data) != nil || b.Station.Handle(b.env.Now(), m) || b.resetting == nil || !b.resetting.busy:
	case m.NS.Type == ns.ResetAck:
		b.Station.Send(ns.New(ns.Unblock))
	case m.NS.Type == ns.UnblockAck:
		b.Station.ResetBVC(bssgp.Signalling, nil)
	case m.Is(bssgp.ResetAck) && m.BSSGP.Uint(bssgp.BVCI) == bssgp.Signalling:
		b.Station.ResetBVC(b.BVCI, b.Cell)
	case m.Is(bssgp.ResetAck):
		s := b.resetting
		b.resetting = nil
		b.finish(s, "")
	}
}

func (b *bss) attach(s *slot, subscriber int) {
	p := &peer.Phone{Place: b.Place, IMSI: b.imsi(subscriber), Keys: b.keys}
	b.nextTLLI++
	p.Use(gsm.RandomTLLI(b.nextTLLI))
	b.follow(s, p)
	p.Request(nas.NewAttachRequest(p.IMSI.Identity(), b.cell.RAI, nil))
}

func detach(p *peer.Phone) {
	p.Request(nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.GPRSDetach)))
}

// follow takes a phone through attach, activation and, unless it is to be held, detach.
func (b *bss) follow(s *slot, p *peer.Phone) {
	// osmo-sgsn accepts an attach before it has the subscription, and says "not subscribed" until it has.
	const earlyRetry, earlyTries = 100 * time.Millisecond, 10
	serial, early := s.serial, 0
	activate := func() {
		p.Request(nas.NewActivateRequest(nas.TI{}, gsm.FirstNSAPI, gsm.PDPAddress{Type: gsm.IPv4}, b.APN, nil))
	}
	end := func(refusal string) {
		p.SwitchOff()
		p.Remove()
		if s.busy && s.serial == serial {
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
		case m.Type == nas.ActivateAccept && b.Work == "terminals" && s.busy && s.serial == serial:
			b.attached = append(b.attached, p)
			b.finish(s, "")
		case m.Type == nas.ActivateAccept:
			detach(p)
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
