package role

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/sndcp"
)

// A phone is the terminal of a peer.
type phone struct {
	peer.Phone
	pinger
	gb *gb
	// registered is the routeing area of the last Accept. begun says that the SGSN may have a record of the phone.
	registered []byte
	begun      bool
	sessions   map[string]*session // by label
}

// A session is a PDP context as the terminal has it.
type session struct {
	ti      nas.TI
	nsapi   gsm.NSAPI
	sapi    llc.SAPI
	address gsm.PDPAddress
	active  bool
}

func newPhone(g *gb) *phone {
	p := &phone{gb: g}
	p.reset()
	return p
}

func (p *phone) reset() {
	g := p.gb
	p.Phone = peer.Phone{Place: g.home, IMSI: g.IMSI, Keys: g.keys, KeyNumber: nas.NoKey, Overhear: p.hear}
	p.Use(gsm.RandomTLLI(g.env.Rand.Uint32()))
	p.registered = nil
	p.begun = false
	p.sessions = map[string]*session{}
}

func (p *phone) leave() {
	p.Attached = p.Attached || p.begun
	p.SwitchOff()
	p.Remove()
	p.reset()
}

// session returns the context with a label. A new one gets the next NSAPI and transaction.
func (p *phone) session(label string) *session {
	if p.sessions[label] == nil {
		n := uint8(len(p.sessions)) % uint8(gsm.LastNSAPI-gsm.FirstNSAPI+1)
		p.sessions[label] = &session{ti: nas.TI{Value: n}, nsapi: gsm.FirstNSAPI + gsm.NSAPI(n), sapi: llc.Data}
	}
	return p.sessions[label]
}

func (p *phone) answerPage() { p.gb.tell(message.Kind{Protocol: message.LLC, Code: uint8(llc.UI)}) }

func (p *phone) hear(m message.Message, fault error) {
	var signal *nas.Message
	if m.Protocol == message.NAS && fault == nil {
		signal = m.NAS()
		p.follow(signal)
	}
	isCommand := m.Kind == message.Kind{Protocol: message.LLC, Code: uint8(llc.XID)}
	if !p.gb.note(Heard{Message: m, From: p.gb.sgsn(), Fault: fault, Upkeep: isCommand}) {
		return
	}
	if packet := reply(m.Get(message.Packet)); packet != nil {
		p.SendPacket(llc.SAPI(m.Uint(message.SAPI)), gsm.NSAPI(m.Uint(message.NSAPI)), packet)
	}
	if signal == nil {
		return
	}
	if answer := p.Answer(signal); answer != nil {
		p.SendSignal(answer.Append(nil, nas.Uplink))
	}
}

func (p *phone) follow(m *nas.Message) {
	if m.Has(nas.RAI) {
		p.registered = slices.Clone(m.Get(nas.RAI))
	}
	for _, s := range p.sessions {
		switch {
		case m.Type == nas.AttachAccept:
			s.active = false
		case s.ti != m.TI.Peer():
		case m.Type == nas.ActivateAccept:
			given, _ := gsm.DecodePDPAddress(m.Get(nas.Address))
			s.address = cmp.Or(given, s.address)
			s.sapi = llc.SAPI(m.SAPI())
			s.active = true
		case m.Type == nas.DeactivateRequest, m.Type == nas.DeactivateAccept:
			s.active = false
		}
	}
}

func (p *phone) send(o *Order, m *message.Message) error {
	p.Place = p.gb.place
	p.chooseTLLI(m)
	sapi := llc.SAPI(m.Uint(message.SAPI))
	switch {
	case m.Protocol == message.NAS:
		signal := m.NAS()
		p.followSent(o.Context, signal)
		p.SendSignal(o.bytes(signal.Append(nil, nas.Uplink)))
	case m.Kind == message.Unitdata && o.Raw != nil:
		p.Transmit(sapi, o.Raw)
	case m.Kind == message.Unitdata:
		packet := o.bytes(m.Get(message.Packet))
		if len(packet) > sndcp.MaxPacket {
			return fmt.Errorf("a packet of %d bytes: SNDCP carries up to %d", len(packet), sndcp.MaxPacket)
		}
		p.SendPacket(sapi, gsm.NSAPI(m.Uint(message.NSAPI)), packet)
	case llc.Kind(m.Code) == llc.UI && o.Raw == nil:
		p.Transmit(sapi, o.bytes(m.Get(message.Information)))
	default:
		f := llc.Frame{SAPI: sapi, Kind: llc.Kind(m.Code), Poll: llc.Kind(m.Code) != llc.NULL, Info: m.Get(message.Information)}
		p.SendFrame(o.bytes(f.Append(nil)))
	}
	return nil
}

// chooseTLLI gives a message the TLLI of TS 24.008 §4.7.1.4, unless the script has chosen one.
func (p *phone) chooseTLLI(m *message.Message) {
	tlli := p.TLLI()
	isAttach := m.Kind == message.KindOfNAS(nas.AttachRequest, nas.Uplink)
	isUpdate := m.Kind == message.KindOfNAS(nas.UpdateRequest, nas.Uplink)
	id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
	switch {
	case m.Has(message.TLLI):
		tlli = gsm.TLLI(m.Uint(message.TLLI))
	case isAttach && id.Kind == gsm.KindPTMSI:
		tlli = id.PTMSI.Foreign()
	case isAttach:
		tlli = gsm.RandomTLLI(p.gb.env.Rand.Uint32())
	case isUpdate && p.PTMSI != 0 && gsm.DecodeRAI(p.registered) != gsm.DecodeRAI(p.Cell):
		tlli = p.PTMSI.Foreign()
	}
	if isAttach && tlli != p.TLLI() {
		p.Restart()
	}
	p.Use(tlli)
	if !m.Has(message.TLLI) {
		m.List = append(ie.List{message.TLLI.Uint(uint32(tlli))}, m.List...)
	}
}

func (p *phone) followSent(label string, m *nas.Message) {
	switch m.Type {
	case nas.AttachRequest:
		id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
		p.IMSI = cmp.Or(id.IMSI(), p.IMSI)
		p.begun = true
	case nas.DetachRequest:
		p.Attached = false
		p.begun = false
	case nas.ActivateRequest:
		s := p.session(label)
		s.ti = m.TI
		s.nsapi = m.NSAPI()
		s.address, _ = gsm.DecodePDPAddress(m.Get(nas.Address))
	}
}
