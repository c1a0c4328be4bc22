package replay

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A handset is a subscriber's terminal. SGSNs differ in what they ask on the way, so it answers the live questions by itself.
type handset struct {
	peer.Phone
	*radio
	Subscriber *recording.Subscriber
	// busy is the last request, and gmm the type of the last one that an authentication may belong to.
	busy *question
	gmm  nas.Type
	// wasAccepted says that the last attach was accepted in the capture, and rejected that the live one was not.
	wasAccepted, rejected bool
	// transactions has the context of each TI.
	transactions map[nas.TI]*bearer
}

func (r *radio) addHandset(s *recording.Subscriber) {
	h := &handset{radio: r, Subscriber: s, transactions: map[nas.TI]*bearer{}}
	h.Phone = peer.Phone{
		IMSI: s.IMSI, Keys: milenage.New(r.K, r.OPc), KeyNumber: nas.NoKey, Equipment: s.Equipment,
		Hear: h.receive, Data: func(nsapi gsm.NSAPI, packet []byte) { r.arrive(h.carrier(nsapi), false, packet) },
	}
	r.handsets[s] = h
	r.byIMSI[s.IMSI] = h
}

// carrier returns the open context with an NSAPI, or nil.
func (h *handset) carrier(nsapi gsm.NSAPI) *bearer {
	for _, b := range h.transactions {
		if b.NSAPI == nsapi && b.live.Open {
			return b
		}
	}
	return nil
}

func (h *handset) closeAll() {
	for _, b := range h.transactions {
		b.live.Open = false
	}
}

func (h *handset) activeSet() (set nas.NSAPISet) {
	for _, b := range h.transactions {
		if b.live.Open {
			set = set.With(b.NSAPI)
		}
	}
	return set
}

// outcomeKey is the key of the message that ends a procedure of the terminal.
func (h *handset) outcomeKey(t nas.Type, ti nas.TI) key {
	procedure, _ := trace.Procedure(t)
	return key{subscriber: h.Subscriber, what: procedure, number: uint32(ti.Value)}
}

// begin sends a request. b is its context, if it has one.
func (h *handset) begin(m *nas.Message, b *bearer, recorded *recording.Message) *question {
	switch m.Type {
	case nas.AttachRequest, nas.UpdateRequest:
		h.gmm = m.Type
	case nas.ActivateRequest:
		for _, old := range []*bearer{h.transactions[m.TI], h.carrier(b.NSAPI)} {
			if old != nil {
				old.live.Open = false
			}
		}
		h.transactions[m.TI] = b
	}
	if m.Type == nas.AttachRequest || m.Type == nas.DetachRequest && m.DetachKind() != nas.IMSIDetach {
		h.closeAll()
	}
	h.busy = nil
	if m.Type != nas.DetachRequest || !m.IsPowerOff() {
		h.busy = h.ask(h.outcomeKey(m.Type, m.TI), recorded)
	}
	stays := h.Attached && m.Type == nas.DetachRequest && m.DetachKind() == nas.IMSIDetach
	h.Request(m)
	h.Attached = h.Attached || stays
	return h.busy
}

func (h *handset) receive(m *nas.Message) {
	b := h.transactions[m.TI.Peer()]
	switch {
	case m.Type == nas.AttachReject:
		h.rejected = true
	case m.Type == nas.DetachRequest, m.Type == nas.UpdateReject, m.Type == nas.AuthReject:
		h.closeAll()
	case !m.Type.IsSM() || b == nil:
	case m.Type == nas.ActivateAccept:
		given, _ := gsm.DecodePDPAddress(m.Get(nas.Address))
		b.live.Address = cmp.Or(given, b.live.Address)
		b.live.Open = true
		b.sapi = llc.SAPI(m.SAPI())
	case m.Type == nas.DeactivateRequest, m.Type == nas.DeactivateAccept:
		b.live.Open = false
	}
	named := message.OfNAS(h.TLLI(), m, nas.Downlink)
	_, ends := trace.Procedure(m.Type)
	switch {
	case m.Type == nas.AuthReject:
		h.hear(h.outcomeKey(h.gmm, m.TI), named)
	case ends:
		h.hear(h.outcomeKey(m.Type, m.TI), named)
	default:
		h.hear(key{subscriber: h.Subscriber, what: named.String()}, named)
	}
}

// attachAt attaches the terminal in a routeing area. If the live network does not have its subscriber, a test subscriber stands in.
func (h *handset) attachAt(sgsn netip.Addr, area gsm.RAI) (err error) {
	if h.Place, err = h.home(sgsn, area); err != nil {
		return err
	}
	var answer *message.Message
	for _, isStandIn := range []bool{false, true} {
		if isStandIn {
			h.IMSI = h.StandIn()
			h.byIMSI[h.IMSI] = h
		}
		h.Use(gsm.RandomTLLI(h.env.Rand.Uint32()))
		answer = h.await(h.begin(nas.NewAttachRequest(h.IMSI.Identity(), area, nil), nil, nil))
		if answer == nil {
			return silent(sgsn, "Attach Request")
		}
		if h.Attached {
			h.settle(h.busy)
			h.result.Attaches++
			return nil
		}
	}
	return fmt.Errorf("the capture presumes an attached terminal, and %v attaches neither %v nor the test subscriber %v: %s",
		sgsn, h.Subscriber.IMSI, h.IMSI, refusal(answer))
}

// refusal prints a message of GMM or SM with its cause.
func refusal(m *message.Message) string {
	for _, e := range m.List {
		if e.Key == "cause" {
			return m.String() + ", " + e.Text()
		}
	}
	return m.String()
}

// activate makes a presumed context.
func (h *handset) activate(b *bearer) error {
	m := nas.NewActivateRequest(b.TI, b.NSAPI, gsm.QoS{}, gsm.PDPAddress{Type: b.presumedType()}, h.presumedAPN(b), nil)
	answer := h.await(h.begin(m, b, nil))
	switch {
	case answer == nil:
		return silent(h.Station.SGSN, m.Type.String())
	case b.live.Open:
		h.result.Contexts++
	default:
		b.refused = reason(fmt.Sprintf("the SGSN has refused its context on the APN %s: %s", h.presumedAPN(b), refusal(answer)))
	}
	return nil
}

func (h *handset) deactivate(b *bearer) *question {
	return h.begin(nas.NewSM(nas.DeactivateRequest, b.TI, nas.RegularDeactivation.IE()), b, nil)
}

// sender returns the function that sends a packet up a context.
func (h *handset) sender(b *bearer) func([]byte) {
	return func(packet []byte) { h.SendPacket(b.sapi, b.NSAPI, packet) }
}

// moveTo begins a routeing area update at another SGSN.
func (h *handset) moveTo(sgsn netip.Addr, area gsm.RAI) (_ *question, err error) {
	old := gsm.DecodeRAI(h.Cell)
	place, err := h.home(sgsn, area)
	if err != nil {
		return new(question), err
	}
	h.Place = place
	h.Use(h.PTMSI.Foreign())
	return h.begin(nas.New(nas.UpdateRequest,
		nas.UpdateType.Uint(uint32(h.KeyNumber)<<4|nas.NormalUpdate), nas.OldRAI.Of(old.Append(nil)), nas.RadioAccess.Of(nas.RadioCapability()),
		nas.Signature.Of(h.Signature), nas.ContextStatus.Uint(uint32(h.activeSet()))), nil, nil), nil
}
