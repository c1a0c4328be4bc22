package peer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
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
	Data func(gsm.NSAPI, []byte)
	// Overhear, if not nil, takes the place of Hear, Data and [Phone.Answer]. The message is borrowed.
	Overhear func(m message.Message, fault error)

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
		p.Restart()
	}
	p.SendSignal(m.Append(nil, nas.Uplink))
}

// Restart gives the phone a new logical link.
func (p *Phone) Restart() {
	p.link = llc.Link{}
	p.receivers = nil
}

// TLLI returns the name that the phone goes by.
func (p *Phone) TLLI() gsm.TLLI { return p.tllis[0] }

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

// SendSignal sends an encoded GMM or SM message.
func (p *Phone) SendSignal(info []byte) {
	if nas.GoesClear(info) {
		p.SendFrame(p.link.AppendClear(nil, llc.GMM, info))
	} else {
		p.Transmit(llc.GMM, info)
	}
}

// Transmit sends a UI frame.
func (p *Phone) Transmit(sapi llc.SAPI, info []byte) { p.SendFrame(p.link.AppendUI(nil, sapi, info)) }

// SendFrame sends a whole LLC frame.
func (p *Phone) SendFrame(frame []byte) {
	p.Station.SendBSSGP(p.BVCI, Uplink(p.tllis[0], p.Cell, frame))
}

// Uplink returns the PDU that carries a phone's LLC frame.
func Uplink(tlli gsm.TLLI, cell, frame []byte) *bssgp.PDU {
	return &bssgp.PDU{Type: bssgp.ULUnitdata, TLLI: tlli, List: ie.List{bssgp.Cell.Of(cell), bssgp.LLC.Of(frame)}}
}

func (p *Phone) receive(now node.Time, tlli gsm.TLLI, raw []byte) {
	var f llc.Frame
	if f.Decode(raw) != nil {
		return
	}
	r, err := p.link.Receive(&f, raw)
	if r.Answer != nil {
		p.SendFrame(r.Answer)
	}
	switch {
	case f.Kind != llc.UI && p.Overhear != nil:
		p.Overhear(message.OfLLC(tlli, &f), nil)
	case !r.News && p.Overhear != nil:
		p.Overhear(message.OfLLC(tlli, &f), cmp.Or(err, fmt.Errorf("discarded, since N(U) %d has come before", f.NU)))
	case r.News && f.SAPI == llc.GMM:
		p.receiveSignal(tlli, f.Info)
	case r.News && f.SAPI.IsUser() && (p.Data != nil || p.Overhear != nil):
		p.receiveSegment(now, tlli, &f)
	}
}

func (p *Phone) receiveSignal(tlli gsm.TLLI, info []byte) {
	var m nas.Message
	err := m.Decode(info, nas.Downlink)
	if err == nil {
		p.learn(&m)
	}
	if p.Overhear != nil {
		p.Overhear(message.OfNAS(tlli, &m, nas.Downlink), err)
	} else if err == nil {
		if answer := p.Answer(&m); answer != nil {
			p.SendSignal(answer.Append(nil, nas.Uplink))
		}
		p.Hear(&m)
	}
}

func (p *Phone) receiveSegment(now node.Time, tlli gsm.TLLI, f *llc.Frame) {
	var segment sndcp.Segment
	if segment.Decode(f.Info) != nil {
		return
	}
	if p.receivers == nil {
		p.receivers = map[gsm.NSAPI]*sndcp.Receiver{}
	}
	p.receivers[segment.NSAPI] = cmp.Or(p.receivers[segment.NSAPI], new(sndcp.Receiver))
	packet, _ := p.receivers[segment.NSAPI].Add(now, &segment)
	switch {
	case packet == nil:
	case p.Overhear != nil:
		p.Overhear(message.OfPacket(tlli, f.SAPI, segment.NSAPI, packet), nil)
	default:
		p.Data(segment.NSAPI, packet)
	}
}

// learn keeps what the SGSN gives and takes.
func (p *Phone) learn(m *nas.Message) {
	switch m.Type {
	case nas.AttachAccept, nas.UpdateAccept, nas.Reallocation:
		p.Attached = true
		p.Signature = slices.Clone(m.Get(nas.Signature))
		id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI))
		p.PTMSI = cmp.Or(id.PTMSI, p.PTMSI)
		if p.PTMSI != 0 {
			p.Use(p.PTMSI.Local())
		}
	case nas.DetachRequest:
		p.Attached = false
	}
}

// Answer returns what a willing phone says to a message, or nil. A challenge also gives the phone its new key.
func (p *Phone) Answer(m *nas.Message) *nas.Message {
	switch m.Type {
	case nas.IdentityRequest:
		return nas.New(nas.IdentityResponse, nas.Identity.Of(p.identity(m.WantedIdentity())))
	case nas.AuthRequest:
		return p.authenticate(m)
	case nas.AttachAccept, nas.UpdateAccept, nas.Reallocation:
		if id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI)); id.Kind == gsm.KindPTMSI {
			return nas.New(m.Type + 1) // its Complete
		}
	case nas.ModifyOrder:
		return nas.NewSM(nas.ModifyOrderAccept, m.TI.Peer())
	case nas.DeactivateRequest:
		return nas.NewSM(nas.DeactivateAccept, m.TI.Peer())
	case nas.DetachRequest:
		return nas.New(nas.DetachAccept)
	}
	return nil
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
