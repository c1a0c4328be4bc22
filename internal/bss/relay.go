package bss

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

const (
	// pageSize is a block of the paging channel.
	pageSize    = rr.BlockSize
	maxSessions = 1024
)

func isSignalling(frame []byte) bool { return llc.SAPIOf(frame) == llc.GMM }

func (b *BSS) receiveUm(p node.Packet) {
	var u um.Burst
	isBlock := um.IsBlock(p.Data)
	if err := u.Decode(p.Data); err != nil && !isBlock {
		b.env.Malformed(err)
		return
	}
	c := b.campers.hear(p.From)
	switch {
	case c == nil:
		b.env.Drop("cell full")
	case !b.ready:
		b.env.Drop("cell out of service")
	case isBlock:
		b.receiveBlock(c, p.Data)
	case u.Copy:
	case u.Kind == um.Camp, b.pcu != nil: // one that sends whole frames has missed the change of link
		b.introduce(p.From, b.period())
	case u.Kind != um.LLC || len(u.Frame) == 0 || len(u.Frame) > rlc.MaxFrame:
		b.env.Drop("unexpected burst")
	case !b.campers.claim(c, u.TLLI):
		b.env.Drop("TLLI belongs to another terminal")
	default:
		b.up.send(flow{p.From, isSignalling(u.Frame)}, p.Data, len(u.Frame))
	}
}

func (b *BSS) sendUplink(tlli gsm.TLLI, frame []byte) {
	b.send(b.bvci(), &bssgp.PDU{
		Type: bssgp.ULUnitdata, TLLI: tlli, QoS: bssgp.UplinkQoS,
		List: ie.List{bssgp.Cell.Of(b.cell), bssgp.LLC.Of(frame)},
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
		b.transmit(c.addr, p.TLLI, p)
	case bssgp.DLMBMSUnitdata:
		if !b.sessions[string(p.Get(bssgp.TMGI))] {
			b.env.Drop("unknown MBMS session")
			return
		}
		b.transmit(netip.AddrPort{}, um.Everyone, p)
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
	case bssgp.FlushLL:
		b.flush(p)
	case bssgp.Status:
		if cause := p.Uint(bssgp.Cause); b.ready && (cause == bssgp.CauseUnknownBVCI || cause == bssgp.CauseBlocked) {
			b.reset()
		}
	default:
		b.env.Drop("unexpected BSSGP PDU")
	}
}

func (b *BSS) transmit(terminal netip.AddrPort, tlli gsm.TLLI, p *bssgp.PDU) {
	frame := p.Get(bssgp.LLC)
	if len(frame) == 0 || len(frame) > rlc.MaxFrame {
		b.env.Drop("LLC frame of a wrong size")
		return
	}
	if b.pcu != nil {
		b.toPCU(terminal, tlli, p)
		return
	}
	b.out = (&um.Burst{TLLI: tlli, Frame: frame}).Append(b.out[:0])
	b.down.send(flow{terminal, isSignalling(frame)}, b.out, len(frame))
}

// flush deletes what waits for a terminal that has left (TS 48.018 §8.1). On the modelled radio that
// still reaches the terminal, so nothing is deleted.
func (b *BSS) flush(p *bssgp.PDU) {
	const deleted = 0
	tlli, octets := gsm.TLLI(p.Uint(bssgp.TLLI)), 0
	if c := b.campers.byTLLI[tlli]; c != nil && b.pcu != nil {
		octets = b.pcu.Flush(c.addr, tlli)
	}
	b.send(bssgp.Signalling, bssgp.New(bssgp.FlushLLAck, p.Echo(bssgp.TLLI), bssgp.FlushAction.Uint(deleted), bssgp.Octets.Uint(uint32(octets))))
}

func (b *BSS) page(p *bssgp.PDU) {
	id, err := gsm.DecodeIdentity(p.Get(bssgp.IMSI))
	if p.Has(bssgp.PTMSI) {
		id = gsm.PTMSI(p.Uint(bssgp.PTMSI)).Identity()
	} else if err != nil || !id.IMSI().IsValid() {
		b.env.Drop("page without an identity")
		return
	}
	if b.pcu != nil {
		b.pcu.Page(id, pagingGroup(p))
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
