package role

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// questions has the message that each answer of a phone is to.
var questions = map[nas.Type]nas.Type{
	nas.IdentityResponse:  nas.IdentityRequest,
	nas.AuthResponse:      nas.AuthRequest,
	nas.AuthFailure:       nas.AuthRequest,
	nas.ModifyOrderAccept: nas.ModifyOrder,
	nas.DeactivateAccept:  nas.DeactivateRequest,
	nas.InvitationReject:  nas.Invitation,
}

func (p *phone) draft(o *Order) message.Message {
	switch o.Kind.Protocol {
	case message.LLC:
		return message.Message{Kind: o.Kind, List: ie.List{message.SAPI.Uint(uint32(llc.GMM))}}
	case message.SNDCP:
		s := p.session(o.Context)
		m := message.OfPacket(0, s.sapi, s.nsapi, p.pinger.draft(s.address, p.gb.Gateway, false))
		m.List = m.List[1:] // the TLLI is chosen when it is sent
		return m
	}
	t := nas.Type(o.Kind.Code)
	m := nas.New(t, stocked(o.Kind.Mandatory(), p.stock)...)
	if t.IsSM() {
		m.TI = p.session(o.Context).ti
	}
	if question := p.gb.last[message.KindOfNAS(questions[t], nas.Downlink)]; question != nil {
		m = p.draftAnswer(m, question.NAS())
	}
	switch t {
	case nas.AttachRequest:
		m = nas.NewAttachRequest(p.IMSI.Identity(), gsm.DecodeRAI(p.stock(nas.OldRAI)), nil)
	case nas.UpdateRequest:
		m.List = append(m.List, nas.Signature.Of(p.Signature), nas.ContextStatus.Uint(uint32(p.activeSet())))
	case nas.ActivateRequest:
		m = nas.NewActivateRequest(m.TI, p.session(o.Context).nsapi, gsm.QoS{}, gsm.PDPAddress{Type: gsm.IPv4}, p.gb.APN, nil)
	case nas.ModifyRequest:
		m.List = append(m.List, nas.QoS.Of(qos.BestEffort()))
	}
	return message.OfNAS(0, m, nas.Uplink)
}

func (p *phone) draftAnswer(plain, question *nas.Message) *nas.Message {
	switch plain.Type {
	case nas.AuthFailure:
		return p.synchFailure(question)
	case nas.InvitationReject:
		plain.TI = question.TI.Peer()
		return plain
	}
	return p.Answer(question)
}

// synchFailure is what a card says whose sequence number is a little ahead of a challenge's.
func (p *phone) synchFailure(challenge *nas.Message) *nas.Message {
	const ahead = 1000 << milenage.IndexBits
	if !challenge.Has(nas.RAND) || !challenge.Has(nas.AUTN) {
		return nas.New(nas.AuthFailure, nas.MACFailure.IE())
	}
	rand := milenage.Block(challenge.Get(nas.RAND))
	sqn, _ := p.Keys.Open(rand, milenage.Block(challenge.Get(nas.AUTN)))
	return nas.New(nas.AuthFailure, nas.SynchFailure.IE(), nas.AUTS.Of(p.Keys.AUTS(rand, sqn+ahead)))
}

func (p *phone) activeSet() (set nas.NSAPISet) {
	for _, s := range p.sessions {
		if s.active {
			set = set.With(s.nsapi)
		}
	}
	return set
}

func (p *phone) stock(d *ie.Def) []byte {
	switch d {
	case nas.OldRAI:
		if p.registered != nil {
			return p.registered
		}
		return p.gb.place.Cell[:d.Size]
	case nas.Identity:
		return p.IMSI.Identity().Append(nil)
	case nas.PTMSI:
		return p.PTMSI.Identity().Append(nil)
	case nas.RadioAccess:
		return nas.RadioCapability()
	case nas.UpdateType:
		return []byte{p.KeyNumber<<4 | nas.NormalUpdate}
	case nas.DetachType:
		return []byte{nas.GPRSDetach}
	case nas.Cause:
		return nas.ProtocolError.IE().Value
	case nas.SessionCause:
		return nas.RegularDeactivation.IE().Value
	case nas.NSAPI:
		return []byte{byte(gsm.LastNSAPI)}
	case nas.SAPI:
		return []byte{byte(llc.Data)}
	case nas.QoS:
		return qos.BestEffort()
	}
	return nil
}
