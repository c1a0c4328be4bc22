package bss

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A Dialect is the way in which a BSS brings its NS-VCs up.
type Dialect string

// The dialects. The empty one stands for the first.
const (
	Classic Dialect = "classic" // NS-RESET and NS-UNBLOCK
	SNS     Dialect = "ip-sns"  // SNS-SIZE and SNS-CONFIG (TS 48.016 §6.2)
	Static  Dialect = "static"  // only NS-ALIVE
)

// UnmarshalText reads a dialect's name.
func (d *Dialect) UnmarshalText(text []byte) error {
	known := []string{string(Classic), string(SNS), string(Static)}
	name := strings.ToLower(string(text))
	if !slices.Contains(known, name) {
		return textfile.Unknown("dialect", string(text), known)
	}
	*d = Dialect(name)
	return nil
}

func (b *BSS) sgsn() netip.AddrPort { return netip.AddrPortFrom(b.config.SGSN, ns.Port) }

func (b *BSS) connect() {
	switch b.config.Dialect {
	case SNS:
		b.size()
	case Static:
		b.entity.Connect(b.sockets, []ns.Endpoint{ns.Plain(b.sgsn())})
		b.probe()
	default:
		for i, socket := range b.sockets {
			vci := uint16(i)<<8 + b.config.Cell.ID
			b.entity.Add(&ns.VC{Socket: socket, Peer: ns.Plain(b.sgsn()), Named: true, VCI: vci})
		}
		b.resetVC(0)
	}
}

// resetVC resets and unblocks the NS-VCs from the ith on, one after the other.
func (b *BSS) resetVC(i int) {
	if i == len(b.entity.VCs) {
		b.resetSignalling()
		return
	}
	v := b.entity.VCs[i]
	b.step(awaited{ns: ns.ResetAck, vc: v, then: func() { b.unblock(i) }}, func() {
		v.Send(ns.Reset, ns.Cause.Uint(ns.CauseIntervention), ns.VCI.Uint(uint32(v.VCI)), ns.NSEI.Uint(uint32(b.entity.NSEI)))
	})
}

func (b *BSS) unblock(i int) {
	v := b.entity.VCs[i]
	v.Test()
	unblocked := func() {
		v.Unblocked = true
		b.resetVC(i + 1)
	}
	b.step(awaited{ns: ns.UnblockAck, vc: v, then: unblocked}, func() { v.Send(ns.Unblock) })
}

// probe waits until one of the NS-VCs is alive.
func (b *BSS) probe() {
	b.step(awaited{ns: ns.AliveAck, then: b.resetSignalling}, func() {
		for _, v := range b.entity.VCs {
			v.Test()
		}
	})
}

func (b *BSS) sendSNS(p *ns.PDU) { b.sockets[0].Send(b.sgsn(), p.Append(nil)) }

func (b *BSS) size() {
	count := ns.Count4
	if b.config.Addr.Is6() {
		count = ns.Count6
	}
	request := ns.New(ns.Size,
		ns.NSEI.Uint(uint32(b.entity.NSEI)), ns.ResetFlag.Uint(1), ns.MaxVCs.Uint(ns.MaxEntityVCs), count.Uint(uint32(len(b.sockets))))
	b.step(awaited{ns: ns.SizeAck, then: b.configure}, func() { b.sendSNS(request) })
}

// configure tells our endpoints. The step ends when the SGSN has told its own, which shows that it has ours.
func (b *BSS) configure() {
	var own []ns.Endpoint
	for i := range b.sockets {
		own = append(own, ns.Plain(b.endpoint(i)))
	}
	b.told = nil
	request := ns.New(ns.Config, ns.EndFlag.Uint(1), ns.NSEI.Uint(uint32(b.entity.NSEI)), ns.ListOf(own...))
	b.step(awaited{ns: ns.Config, then: b.probe}, func() { b.sendSNS(request) })
}

func (b *BSS) handleSNS(socket node.Socket, from netip.AddrPort, p *ns.PDU) {
	switch {
	case b.config.Dialect != SNS || uint16(p.Uint(ns.NSEI)) != b.entity.NSEI:
		b.env.Drop("unknown NSE")
	case p.Has(ns.Cause):
		b.env.Log.Info("the SGSN refuses the link", "cause", ns.Cause.Of(p.Get(ns.Cause)).Text())
	case p.Type == ns.Config:
		b.handleConfig(socket, from, p)
	case p.Type == ns.Add, p.Type == ns.Delete, p.Type == ns.ChangeWeight:
		socket.Send(from, b.entity.Reconfigure(p, b.config.Addr, b.sockets).Append(nil))
		b.entity.TestAll()
	default:
		b.acknowledged(awaited{ns: p.Type})
	}
}

func (b *BSS) handleConfig(socket node.Socket, from netip.AddrPort, p *ns.PDU) {
	ack := ns.New(ns.ConfigAck, ns.NSEI.Uint(uint32(b.entity.NSEI)))
	for _, e := range p.Endpoints(b.config.Addr) {
		if !slices.Contains(b.told, e) && len(b.told) <= ns.MaxEntityVCs {
			b.told = append(b.told, e)
		}
	}
	last := p.Uint(ns.EndFlag)&1 != 0
	cause := ns.CheckEndpoints(b.told, b.config.Addr, len(b.sockets))
	if last && cause != 0 {
		ack.List = append(ack.List, ns.Cause.Uint(cause))
	}
	socket.Send(from, ack.Append(nil))
	if last && cause == 0 && b.awaited.ns == ns.Config {
		b.entity.Connect(b.sockets, b.told)
		b.acknowledged(awaited{ns: ns.Config})
	}
}
