package bss

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/um"
)

const (
	// maxFrame is the longest LLC frame (TS 48.018 §11.3.15).
	maxFrame = 1560
	// pageSize is a block of the paging channel.
	pageSize    = 23
	maxSessions = 1024
)

func flowOf(terminal netip.AddrPort, frame []byte) flow {
	return flow{terminal, llc.SAPIOf(frame) == llc.GMM}
}

// toSGSN is the far end of the uplink.
func (b *BSS) toSGSN(_ netip.AddrPort, burst []byte) {
	var u um.Burst
	if b.up.lost() || u.Decode(burst) != nil {
		return
	}
	b.send(b.bvci(), &bssgp.PDU{
		Type: bssgp.ULUnitdata, TLLI: u.TLLI, QoS: bssgp.UplinkQoS,
		List: ie.List{bssgp.Cell.Of(b.cell), bssgp.LLC.Of(u.Frame)},
	})
}

func (b *BSS) handleBSSGP(sdu []byte) {
	p := &b.in
	if err := p.Decode(sdu); err != nil {
		b.env.Malformed(err)
		return
	}
	switch p.Type {
	case bssgp.DLUnitdata:
		c := b.campers.byTLLI[p.TLLI]
		if c == nil && p.Has(bssgp.TLLI) { // the one before
			c = b.campers.byTLLI[gsm.TLLI(p.Uint(bssgp.TLLI))]
		}
		if c == nil {
			b.env.Drop("unknown TLLI")
			return
		}
		b.transmit(c.addr, p.TLLI, p.Get(bssgp.LLC))
	case bssgp.DLMBMSUnitdata:
		if !b.sessions[string(p.Get(bssgp.TMGI))] {
			b.env.Drop("unknown MBMS session")
			return
		}
		b.transmit(netip.AddrPort{}, um.Everyone, p.Get(bssgp.LLC))
	case bssgp.PagingPS:
		b.page(p)
	case bssgp.SessionStart, bssgp.SessionStop:
		b.handleSession(p)
	case bssgp.Reset:
		b.handleReset(p)
	case bssgp.ResetAck, bssgp.FlowControlAck:
		b.acknowledged(awaited{bssgp: p.Type, bvci: uint16(p.Uint(bssgp.BVCI))})
	case bssgp.Capability, bssgp.Information, bssgp.AskInformation:
		b.handleInquiry(p)
	case bssgp.FlushLL: // queued frames still reach a terminal that has left, so none is deleted
		b.send(bssgp.Signalling, bssgp.New(bssgp.FlushLLAck, p.Echo(bssgp.TLLI), bssgp.FlushAction.Uint(0), bssgp.Octets.Uint(0)))
	case bssgp.Status:
		if cause := p.Uint(bssgp.Cause); b.ready && (cause == bssgp.CauseUnknownBVCI || cause == bssgp.CauseBlocked) {
			b.reset()
		}
	default:
		b.env.Drop("unexpected BSSGP PDU")
	}
}

func (b *BSS) transmit(terminal netip.AddrPort, tlli gsm.TLLI, frame []byte) {
	if len(frame) == 0 || len(frame) > maxFrame {
		b.env.Drop("LLC frame of a wrong size")
		return
	}
	b.out = (&um.Burst{TLLI: tlli, Frame: frame}).Append(b.out[:0])
	b.down.send(flowOf(terminal, frame), b.out, len(frame))
}

func (b *BSS) page(p *bssgp.PDU) {
	id, err := gsm.DecodeIdentity(p.Get(bssgp.IMSI))
	if p.Has(bssgp.PTMSI) {
		id = gsm.PTMSI(p.Uint(bssgp.PTMSI)).Identity()
	} else if err != nil || !id.IMSI().IsValid() {
		b.env.Drop("page without an identity")
		return
	}
	b.down.send(flow{signalling: true}, (&um.Burst{Kind: um.Paging, Paged: id}).Append(nil), pageSize)
}

func (b *BSS) handleSession(p *bssgp.PDU) {
	const acknowledge, congestion = 0, 3 // §11.3.74
	tmgi := string(p.Get(bssgp.TMGI))
	response := uint32(acknowledge)
	switch {
	case p.Type == bssgp.SessionStop:
		delete(b.sessions, tmgi)
	case len(b.sessions) < maxSessions:
		b.sessions[tmgi] = true
	default:
		response = congestion
	}
	b.send(bssgp.Signalling, bssgp.New(p.Type+1, p.Echo(bssgp.TMGI), bssgp.MBMSResponse.Uint(response)))
}
