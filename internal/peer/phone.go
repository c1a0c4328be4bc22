package peer

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/node"
)

// A Place is the cell that a phone is in.
type Place struct {
	Station *Station
	BVCI    uint16
	Cell    []byte
}

// A Phone does its part in what the SGSN begins. Its card takes any sequence number.
type Phone struct {
	Place
	IMSI gsm.IMSI
	Keys *milenage.Keys
	// WrongKey spoils the answer to a challenge.
	WrongKey bool
	// Equipment has the IMEI and the IMEISV as mobile identities, where they are known.
	Equipment map[gsm.IdentityKind][]byte
	// Hear gets each GMM and SM message after the phone has done its part, and Data each IP packet.
	Hear func(*nas.Message)
	Data func([]byte)

	// What the SGSN has given:
	Attached  bool
	PTMSI     gsm.PTMSI
	Signature []byte
	KeyNumber uint8

	link      llc.Link
	keys      gea.Keys
	tllis     [2]gsm.TLLI // newest first
	sender    sndcp.Sender
	receivers map[gsm.NSAPI]*sndcp.Receiver
}

// Use makes the phone go by a TLLI. It still hears the one before.
func (p *Phone) Use(tlli gsm.TLLI) {
	if phones := p.Station.Phones; tlli != p.tllis[0] {
		delete(phones, p.tllis[1])
		p.tllis = [2]gsm.TLLI{tlli, p.tllis[0]}
	}
	p.Station.Phones[tlli] = p
}

// Remove takes the phone off its station.
func (p *Phone) Remove() {
	for _, tlli := range p.tllis {
		delete(p.Station.Phones, tlli)
	}
}

// Request begins a procedure.
func (p *Phone) Request(m *nas.Message) {
	p.Attached = p.Attached && m.Type != nas.DetachRequest
	if m.Type == nas.AttachRequest {
		p.link = llc.Link{}
	}
	p.send(m)
}

// Attach begins an attach by IMSI.
func (p *Phone) Attach() {
	p.Request(nas.NewAttachRequest(p.IMSI.Identity(), gsm.DecodeRAI(p.Cell), nil))
}

// Activate asks for the first context, with a dynamic IPv4 address.
func (p *Phone) Activate(apn gsm.APN) {
	p.Request(nas.NewActivateRequest(nas.TI{}, gsm.FirstNSAPI, gsm.QoS{}, gsm.PDPAddress{Type: gsm.IPv4}, apn, nil))
}

// Detach begins a detach.
func (p *Phone) Detach() { p.Request(nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.GPRSDetach))) }

// SwitchOff detaches the phone if it is attached. That gets no answer.
func (p *Phone) SwitchOff() {
	if p.Attached {
		p.Request(nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.PowerOff|nas.GPRSDetach)))
	}
}

// SendPacket sends an IP packet.
func (p *Phone) SendPacket(sapi llc.SAPI, nsapi gsm.NSAPI, packet []byte) {
	p.sender.Split(new([]byte), nsapi, packet, p.link.N201(sapi), func(b []byte) { p.Transmit(sapi, b) })
}

func (p *Phone) send(m *nas.Message) {
	info := m.Append(nil, nas.Uplink)
	if nas.GoesClear(info) {
		p.sendFrame(p.link.AppendClear(nil, llc.GMM, info))
	} else {
		p.Transmit(llc.GMM, info)
	}
}

// Transmit sends a UI frame.
func (p *Phone) Transmit(sapi llc.SAPI, info []byte) { p.sendFrame(p.link.AppendUI(nil, sapi, info)) }

func (p *Phone) sendFrame(frame []byte) {
	p.Station.SendBSSGP(p.BVCI, Uplink(p.tllis[0], p.Cell, frame))
}

// Uplink returns the PDU that carries a phone's LLC frame.
func Uplink(tlli gsm.TLLI, cell, frame []byte) *bssgp.PDU {
	return &bssgp.PDU{Type: bssgp.ULUnitdata, TLLI: tlli, List: ie.List{bssgp.Cell.Of(cell), bssgp.LLC.Of(frame)}}
}

func (p *Phone) receive(now node.Time, raw []byte) {
	var f llc.Frame
	var m nas.Message
	var segment sndcp.Segment
	if f.Decode(raw) != nil {
		return
	}
	r, _ := p.link.Receive(&f, raw)
	switch {
	case r.Answer != nil:
		p.sendFrame(r.Answer)
	case r.News && f.SAPI == llc.GMM && m.Decode(f.Info, nas.Downlink) == nil:
		p.respond(&m)
		p.Hear(&m)
	case r.News && f.SAPI.IsUser() && p.Data != nil && segment.Decode(f.Info) == nil:
		if p.receivers == nil {
			p.receivers = map[gsm.NSAPI]*sndcp.Receiver{}
		}
		p.receivers[segment.NSAPI] = cmp.Or(p.receivers[segment.NSAPI], new(sndcp.Receiver))
		if packet, _ := p.receivers[segment.NSAPI].Add(now, &segment); packet != nil {
			p.Data(packet)
		}
	}
}

func (p *Phone) respond(m *nas.Message) {
	switch m.Type {
	case nas.IdentityRequest:
		p.send(nas.New(nas.IdentityResponse, nas.Identity.Of(p.identity(m.WantedIdentity()))))
	case nas.AuthRequest:
		p.send(p.authenticate(m))
	case nas.AttachAccept, nas.UpdateAccept, nas.Reallocation:
		p.Attached = true
		p.Signature = slices.Clone(m.Get(nas.Signature))
		id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI))
		p.PTMSI = cmp.Or(id.PTMSI, p.PTMSI)
		if p.PTMSI != 0 {
			p.Use(p.PTMSI.Local())
		}
		if id.Kind == gsm.KindPTMSI {
			p.send(nas.New(m.Type + 1)) // its Complete
		}
	case nas.ModifyOrder:
		p.send(nas.NewSM(nas.ModifyOrderAccept, m.TI.Peer()))
	case nas.DeactivateRequest:
		p.send(nas.NewSM(nas.DeactivateAccept, m.TI.Peer()))
	case nas.DetachRequest:
		p.Attached = false
		p.send(nas.New(nas.DetachAccept))
	}
}

func (p *Phone) identity(kind gsm.IdentityKind) []byte {
	if known := p.Equipment[kind]; known != nil {
		return known
	}
	return nas.TestIdentity(p.IMSI, p.PTMSI, kind)
}

func (p *Phone) authenticate(m *nas.Message) *nas.Message {
	var res []byte
	if m.Has(nas.RAND) {
		v := p.Keys.Vector(milenage.Block(m.Get(nas.RAND)), 0, 0)
		p.keys = gea.KeysOf(v, m.Has(nas.AUTN))
		p.KeyNumber = m.KeyNumber()
		res = v.SRES[:]
		if m.Has(nas.AUTN) {
			res = v.RES
		}
		if p.WrongKey {
			res[0]++
		}
	}
	p.link.Cipher = p.keys.Cipher(m.Algorithm())
	return nas.NewAuthResponse(m, res, p.identity(gsm.KindIMEISV))
}
