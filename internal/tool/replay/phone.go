package replay

import (
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/sndcp"
)

// A phone says again what a recorded one began. SGSNs differ in what they ask on the way, so the
// recorded answers are left out, and the handset answers the live questions.
type phone struct {
	peer.Phone
	side *bssSide
	card
	last      nas.Type // the GMM request that an authentication belongs to
	addresses map[nas.TI]gsm.PDPAddress
}

func (s *bssSide) newPhone(imsi gsm.IMSI) *phone {
	ms := &phone{side: s, card: card{asked: map[uint8]gsm.APN{}}, addresses: map[nas.TI]gsm.PDPAddress{}}
	ms.Phone = peer.Phone{IMSI: imsi, Keys: milenage.New(s.K, s.OPc), Equipment: map[gsm.IdentityKind][]byte{}, Data: s.down}
	ms.Hear = func(m *nas.Message) {
		if m.Type == nas.ActivateAccept {
			ms.addresses[m.TI], _ = gsm.DecodePDPAddress(m.Get(nas.Address))
		}
		s.hear(ms.meaning(m))
	}
	return ms
}

// signalling returns the GMM or SM message in a frame, or nil.
func signalling(raw []byte, dir nas.Direction) *nas.Message {
	var f llc.Frame
	m := new(nas.Message)
	if f.Decode(raw) != nil || f.Kind != llc.UI || f.SAPI != llc.GMM || f.Ciphered || m.Decode(f.Info, dir) != nil {
		return nil
	}
	return m
}

func (ms *phone) key(t nas.Type, ti nas.TI) string {
	procedure, _ := trace.Procedure(t)
	return fmt.Sprint(ms.IMSI, procedure, ti.Value)
}

var requests = []nas.Type{nas.AttachRequest, nas.UpdateRequest, nas.DetachRequest, nas.ActivateRequest, nas.ModifyRequest, nas.DeactivateRequest}

func (ms *phone) play(at peer.Place, p *bssgp.PDU, packet []byte) bool {
	var f llc.Frame
	var segment sndcp.Segment
	ms.Place = at
	m := signalling(p.Get(bssgp.LLC), nas.Uplink)
	switch {
	case m != nil && slices.Contains(requests, m.Type):
		ms.request(p.TLLI, m)
	case m != nil || !ms.Attached || f.Decode(p.Get(bssgp.LLC)) != nil:
		return false
	case packet != nil && segment.Decode(f.Info) == nil:
		packet = ms.side.up(packet)
		if packet == nil {
			return false
		}
		ms.SendPacket(f.SAPI, segment.NSAPI, packet)
	case len(f.Info) == 0 && (f.Kind == llc.UI || f.Kind == llc.NULL): // a cell update
		ms.Transmit(llc.GMM, nil)
	default:
		return false
	}
	return true
}

// request sends a recorded request, with the identities that the live SGSN has given.
func (ms *phone) request(tlli gsm.TLLI, m *nas.Message) {
	if !m.Type.IsSM() {
		ms.last = m.Type
	}
	recorded, derived := tlli.PTMSI()
	switch {
	case !derived || ms.PTMSI == 0:
		ms.Use(tlli)
	case recorded.Local() == tlli:
		ms.Use(ms.PTMSI.Local())
	default:
		ms.Use(ms.PTMSI.Foreign())
	}
	for i, e := range m.List {
		id, _ := gsm.DecodeIdentity(e.Value)
		switch {
		case e.Def == nas.UpdateType:
			m.List[i].Value = []byte{ms.KeyNumber<<4 | e.Value[0]&0x0f}
		case e.Def == nas.Signature:
			m.List[i].Value = ms.Signature
		case (e.Def == nas.Identity || e.Def == nas.PTMSI) && id.Kind == gsm.KindPTMSI && ms.PTMSI != 0:
			m.List[i].Value = ms.PTMSI.Identity().Append(nil)
		case e.Def == nas.Address && len(e.Value) > 2: // a static address is the recorded network's
			m.List[i].Value = e.Value[:2]
		}
	}
	ms.side.ask(ms.key(m.Type, m.TI))
	ms.Request(m)
}

func (ms *phone) meaning(m *nas.Message) answer {
	if _, ends := trace.Procedure(m.Type); !ends {
		return answer{}
	}
	a := answer{key: ms.key(m.Type, m.TI)}
	if m.Type == nas.AuthReject {
		a.key = ms.key(ms.last, m.TI)
	}
	a.add("type", m.Type.String())
	for _, e := range m.List {
		if e.Def == nas.Cause || e.Def == nas.SessionCause {
			a.add(e.Name, e.Text())
		}
	}
	if address, err := gsm.DecodePDPAddress(m.Get(nas.Address)); err == nil {
		a.add("PDP type", address.Type.String())
	}
	return a
}

func (ms *phone) expect(frame []byte) answer {
	m := signalling(frame, nas.Downlink)
	if m == nil {
		return answer{}
	}
	a := ms.meaning(m)
	if address, err := gsm.DecodePDPAddress(m.Get(nas.Address)); err == nil {
		a.matched = func() { ms.side.learn(address, ms.addresses[m.TI]) }
	}
	return a
}
