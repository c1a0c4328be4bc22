package replay

import (
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/bssgp"
	"github.com/plmn/plmn/internal/ie"
	"github.com/plmn/plmn/internal/llc"
	"github.com/plmn/plmn/internal/milenage"
	"github.com/plmn/plmn/internal/nas"
	"github.com/plmn/plmn/internal/sndcp"
	"github.com/plmn/plmn/internal/trace"
)

// A phone says again what a recorded one began. SGSNs differ in what they ask on the way, so it
// answers the live one's questions itself.
type phone struct {
	side *bssSide
	imsi gsm.IMSI
	card

	place
	link      llc.Link
	tlli      gsm.TLLI
	ptmsi     gsm.PTMSI // 0 until the live SGSN has given one
	signature []byte
	attached  bool
	last      nas.Type // the GMM request that an authentication belongs to
	addresses map[nas.TI]gsm.PDPAddress
	senders   [16]sndcp.Sender
	receivers [16]sndcp.Receiver
}

// A place is the cell in which a phone was last recorded.
type place struct {
	station *station
	bvci    uint16
	cell    []byte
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
	return fmt.Sprint(ms.imsi, procedure, ti.Value)
}

func (ms *phone) play(at place, p *bssgp.PDU, packet []byte) bool {
	var f llc.Frame
	var segment sndcp.Segment
	switch m := signalling(p.Get(bssgp.LLC), nas.Uplink); {
	case m != nil && slices.Contains([]nas.Type{nas.AttachRequest, nas.UpdateRequest, nas.DetachRequest, nas.ActivateRequest, nas.DeactivateRequest}, m.Type):
		ms.place = at
		ms.request(p.TLLI, m)
	case m != nil || !ms.attached || f.Decode(p.Get(bssgp.LLC)) != nil:
		return false
	case packet != nil && segment.Decode(f.Info) == nil:
		if packet = ms.side.up(packet); packet == nil {
			return false
		}
		ms.place = at
		ms.senders[segment.NSAPI].Split(new([]byte), segment.NSAPI, packet, ms.link.N201(f.SAPI), func(b []byte) { ms.transmit(f.SAPI, b) })
	case len(f.Info) == 0 && (f.Kind == llc.UI || f.Kind == llc.NULL): // a cell update
		ms.place = at
		ms.transmit(llc.GMM, nil)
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
	switch recorded, derived := tlli.PTMSI(); {
	case !derived || ms.ptmsi == 0:
		ms.use(tlli)
	case recorded.Local() == tlli:
		ms.use(ms.ptmsi.Local())
	default:
		ms.use(ms.ptmsi.Foreign())
	}
	for i, e := range m.List {
		switch id, _ := gsm.DecodeIdentity(e.Value); {
		case e.Def == nas.Signature:
			m.List[i].Value = ms.signature
		case (e.Def == nas.Identity || e.Def == nas.PTMSI) && id.Kind == gsm.KindPTMSI && ms.ptmsi != 0:
			m.List[i].Value = ms.ptmsi.Identity().Append(nil)
		case e.Def == nas.Address && len(e.Value) > 2: // a static address is the recorded network's
			m.List[i].Value = e.Value[:2]
		}
	}
	ms.attached = ms.attached && m.Type != nas.DetachRequest
	ms.link.Forget()
	ms.side.ask(ms.key(m.Type, m.TI))
	ms.send(m)
}

func (ms *phone) use(tlli gsm.TLLI) { ms.tlli, ms.side.byTLLI[tlli] = tlli, ms }

func (ms *phone) send(m *nas.Message) { ms.transmit(llc.GMM, m.Append(nil, nas.Uplink)) }

func (ms *phone) transmit(sapi llc.SAPI, info []byte) {
	ms.sendFrame(ms.link.AppendUI(nil, sapi, info))
}

func (ms *phone) sendFrame(frame []byte) {
	ms.side.sendBSSGP(ms.station, ms.bvci, &bssgp.PDU{Type: bssgp.ULUnitdata, TLLI: ms.tlli, List: ie.List{bssgp.Cell.Of(ms.cell), bssgp.LLC.Of(frame)}})
}

func (ms *phone) switchOff() {
	if ms.attached {
		ms.send(nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.PowerOff|nas.GPRSDetach)))
	}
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

func (ms *phone) receive(raw []byte) {
	var f llc.Frame
	var segment sndcp.Segment
	if f.Decode(raw) != nil {
		return
	}
	news, reply, _ := ms.link.Receive(&f, raw)
	switch m := signalling(raw, nas.Downlink); {
	case reply != nil:
		ms.sendFrame(reply)
	case news && m != nil:
		ms.respond(m)
		ms.side.hear(ms.meaning(m))
	case news && segment.Decode(f.Info) == nil:
		packet, _ := ms.receivers[segment.NSAPI].Add(ms.side.env.Now(), &segment)
		ms.side.down(packet)
	}
}

// respond does a phone's part in what the live SGSN begins.
func (ms *phone) respond(m *nas.Message) {
	switch m.Type {
	case nas.IdentityRequest:
		ms.send(nas.New(nas.IdentityResponse, nas.Identity.Of(ms.identity(ms.imsi, gsm.IdentityKind(m.Uint(nas.IdentityType)&7)))))
	case nas.AuthRequest:
		ms.send(ms.authenticate(milenage.New(ms.side.K, ms.side.OPc), m))
	case nas.AttachAccept, nas.UpdateAccept, nas.Reallocation:
		id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI))
		if ms.attached, ms.signature = true, slices.Clone(m.Get(nas.Signature)); id.Kind == gsm.KindPTMSI {
			ms.ptmsi = id.PTMSI
		}
		if ms.use(ms.ptmsi.Local()); id.Kind == gsm.KindPTMSI {
			ms.send(nas.New(m.Type + 1)) // its Complete
		}
	case nas.ActivateAccept:
		ms.addresses[m.TI], _ = gsm.DecodePDPAddress(m.Get(nas.Address))
	case nas.DeactivateRequest:
		ms.send(nas.NewSM(nas.DeactivateAccept, m.TI.Peer()))
	case nas.DetachRequest:
		ms.attached = false
		ms.send(nas.New(nas.DetachAccept))
	}
}
