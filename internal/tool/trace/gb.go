package trace

import (
	"hash/maphash"
	"net/netip"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

func (d *Decoder) decodeUm(m *Message, b []byte) error {
	var u um.Burst
	if u.Decode(b) != nil {
		d.Skipped.Add("GSMTAP of another tool")
		return nil //nolint:nilerr // such a frame is not damaged
	}
	m.Link = Um
	d.castBetween(m, u.Uplink, MT, BSS)
	if u.Copy {
		d.noteCopy(u.Frame)
	}
	if u.Kind == um.LLC && u.TLLI == 0 { // joined from blocks whose assignment is not in the capture
		m.who = new(subscriber)
	}
	if u.Kind == um.LLC {
		return d.decodeLLC(m, u.TLLI, u.Frame, nas.Direction(!u.Uplink))
	}
	m.Protocol = "RR"
	m.Name = u.Kind.String()
	switch u.Kind {
	case um.SystemInfo:
		d.field(m, "Cell", u.Cell.String)
	case um.Paging:
		d.field(m, "Identity", u.Paged.String)
		if u.Paged.Kind == gsm.KindPTMSI {
			m.who = d.phone(u.Paged.PTMSI.Local())
		}
		m.name(u.Paged.IMSI())
	}
	return nil
}

func (d *Decoder) decodeGb(m *Message, b []byte) error {
	n, p := &d.ns, &d.bssgp
	if err := n.Decode(b); err != nil {
		return err
	}
	m.Link = Gb
	if n.Type != ns.Unitdata {
		m.Protocol = "NS"
		m.Name = n.Type.String()
		if d.Name {
			m.Named = message.OfNS(n)
		}
		d.elements(m, n.List)
		if (n.Type == ns.Reset || n.Type == ns.Size) && !d.IsBSS(m.Dst) { // an SGSN may reset too
			d.cast(m, BSS, SGSN)
		}
		m.acknowledged(0)
		return nil
	}
	err := p.Decode(n.SDU)
	m.Protocol = "BSSGP"
	m.Name = p.Type.String()
	switch {
	case err != nil:
		return err
	case p.Type == bssgp.DLMBMSUnitdata:
		return d.decodeLLC(m, um.Everyone, p.Get(bssgp.LLC), nas.Downlink)
	case p.Type == bssgp.ULUnitdata, p.Type == bssgp.DLUnitdata:
		d.castBetween(m, p.Type == bssgp.ULUnitdata, BSS, SGSN)
		if p.Has(bssgp.TLLI) && d.phones.get(phoneKey(p.TLLI)) == nil { // the one before
			d.phones.put(phoneKey(p.TLLI), d.phone(gsm.TLLI(p.Uint(bssgp.TLLI))))
		}
		m.who = d.phone(p.TLLI)
		m.name(imsiIn(p.Get(bssgp.IMSI)))
		return d.decodeLLC(m, p.TLLI, p.Get(bssgp.LLC), p.Type == bssgp.DLUnitdata)
	case p.Has(bssgp.PTMSI):
		m.who = d.phone(gsm.PTMSI(p.Uint(bssgp.PTMSI)).Local())
	case p.Has(bssgp.TLLI):
		m.who = d.phone(gsm.TLLI(p.Uint(bssgp.TLLI)))
	}
	m.name(imsiIn(p.Get(bssgp.IMSI)))
	switch {
	case p.Type == bssgp.FlowControl, p.Type == bssgp.Block, p.Type == bssgp.Unblock, p.Type == bssgp.Reset && p.Has(bssgp.Cell):
		d.cast(m, BSS, SGSN)
	case p.Type == bssgp.PagingPS, p.Type == bssgp.FlowControlAck:
		d.cast(m, SGSN, BSS)
	}
	if d.Name {
		m.Named = message.OfBSSGP(n.BVCI, p)
	}
	d.elements(m, p.List)
	m.acknowledged(uint64(p.Uint(bssgp.BVCI)))
	return nil
}

// acknowledged notes the steps that bring Gb up.
func (m *Message) acknowledged(number uint64) {
	name, isAck := strings.CutSuffix(m.Name, "-ACK")
	if strings.HasSuffix(name, "RESET") || strings.HasSuffix(name, "BLOCK") || strings.HasPrefix(name, "SNS-SIZE") {
		m.step = (step{procedure: name, number: number})
		if isAck {
			m.step.outcome = "acknowledged"
		}
	}
}

func imsiIn(identity []byte) gsm.IMSI {
	if identity == nil {
		return gsm.IMSI{}
	}
	id, _ := gsm.DecodeIdentity(identity)
	return id.IMSI()
}

// A segmentFlow is the segments of one context on one hop.
type segmentFlow struct {
	src, dst netip.AddrPort
	tlli     gsm.TLLI
	nsapi    gsm.NSAPI
}

func (d *Decoder) decodeLLC(m *Message, tlli gsm.TLLI, raw []byte, dir nas.Direction) error {
	if tlli != um.Everyone && m.who == nil {
		m.who = d.phone(tlli)
	}
	m.Uplink = dir == nas.Uplink
	d.field(m, "TLLI", tlli.String)
	var f llc.Frame
	err := f.Decode(raw)
	m.Protocol = "LLC"
	m.Name = "LLC " + f.Kind.String()
	if err == nil && f.Ciphered {
		d.decipher(m, &f, raw, dir)
	}
	if d.Name && err == nil && !f.Ciphered && (f.Kind != llc.UI || len(f.Info) == 0) {
		m.Named = message.OfLLC(tlli, &f)
	}
	switch {
	case err != nil:
		m.Name = "LLC frame"
	case f.Ciphered:
		m.Ciphered = true
		m.note("ciphered")
	case f.Kind == llc.XID && dir == nas.Downlink:
		if d.followXID(m, &f, raw) {
			m.note("Reset")
		}
	case f.Kind != llc.UI:
	case len(f.Info) == 0:
		m.note("empty, as a cell update or the answer to a page")
	case f.SAPI == llc.GMM:
		err = d.decodeNAS(m, tlli, f.Info, dir)
		if m.who != nil {
			d.phones.put(phoneKey(tlli), m.who)
		}
	case f.SAPI.IsUser():
		err = d.decodeSegment(m, tlli, &f)
	}
	return err
}

func (d *Decoder) decodeSegment(m *Message, tlli gsm.TLLI, f *llc.Frame) error {
	var s sndcp.Segment
	if err := s.Decode(f.Info); err != nil {
		return err
	}
	key := segmentFlow{m.Src, m.Dst, phoneKey(tlli), s.NSAPI}
	r := d.segments.get(key)
	if r == nil {
		r = new(sndcp.Receiver)
		d.segments.put(key, r)
	}
	packet, err := r.Add(node.Time(m.Time), &s)
	m.Protocol = "SNDCP"
	m.Name = "SN-UNITDATA"
	if tlli == um.Everyone {
		m.Name = "MBMS broadcast"
	}
	if packet != nil && d.Name {
		m.Named = message.OfPacket(tlli, f.SAPI, s.NSAPI, packet)
	}
	if packet != nil {
		d.describeIP(m, packet)
	} else if err == nil && !d.Segments {
		m.Name = ""
	}
	return err
}

// A part is the procedure that a GMM or SM message begins, or ends with an outcome.
type part struct{ procedure, outcome string }

var nasParts = map[nas.Type]part{
	nas.AttachRequest: {"Attach", ""}, nas.AttachAccept: {"Attach", "accepted"}, nas.AttachReject: {"Attach", "rejected"},
	nas.AuthReject:    {"Attach", "authentication rejected"},
	nas.UpdateRequest: {"Routing Area Update", ""}, nas.UpdateAccept: {"Routing Area Update", "accepted"},
	nas.UpdateReject:  {"Routing Area Update", "rejected"},
	nas.DetachRequest: {"Detach", ""}, nas.DetachAccept: {"Detach", "accepted"},
	nas.AuthRequest: {"Authentication", ""}, nas.AuthResponse: {"Authentication", "answered"}, nas.AuthFailure: {"Authentication", "refused"},
	nas.IdentityRequest: {"Identity", ""}, nas.IdentityResponse: {"Identity", "answered"},
	nas.ActivateRequest: {"Activate PDP Context", ""}, nas.ActivateAccept: {"Activate PDP Context", "accepted"},
	nas.ActivateReject: {"Activate PDP Context", "rejected"},
	nas.ModifyRequest:  {"Modify PDP Context", ""}, nas.ModifyAccept: {"Modify PDP Context", "accepted"},
	nas.ModifyOrder: {"Modify PDP Context", ""}, nas.ModifyOrderAccept: {"Modify PDP Context", "accepted"},
	nas.ModifyReject:      {"Modify PDP Context", "rejected"},
	nas.DeactivateRequest: {"Deactivate PDP Context", ""}, nas.DeactivateAccept: {"Deactivate PDP Context", "accepted"},
}

// Procedure returns the procedure of a GMM or SM message, if it has one, and whether the message ends it.
func Procedure(t nas.Type) (name string, ends bool) {
	return nasParts[t].procedure, nasParts[t].outcome != ""
}

func (d *Decoder) decodeNAS(m *Message, tlli gsm.TLLI, info []byte, dir nas.Direction) error {
	n := &d.nas
	err := n.Decode(info, dir)
	m.Protocol = "GMM"
	m.Name = n.Type.String()
	if n.Type.IsSM() {
		m.Protocol = "SM"
	}
	if d.Name {
		m.Named = message.OfNAS(tlli, n, dir)
	}
	d.elements(m, n.List)
	m.name(imsiIn(n.Get(nas.Identity)))
	if old, _ := gsm.DecodeIdentity(n.Get(nas.Identity)); old.Kind == gsm.KindPTMSI && m.isUnnamed() {
		m.name(d.phone(old.PTMSI.Local()).imsi)
	}
	if given, _ := gsm.DecodeIdentity(n.Get(nas.PTMSI)); given.Kind == gsm.KindPTMSI && dir == nas.Downlink {
		d.phones.put(given.PTMSI.Local(), m.who)
	}
	switch n.Type {
	case nas.AttachRequest:
		d.followAttach(m)
	case nas.AuthRequest:
		d.followChallenge(m, n)
	case nas.ActivateAccept: // Gn may have named the subscriber who got the address
		address, _ := gsm.DecodePDPAddress(n.Get(nas.Address))
		if owner := d.granted.get(address); owner != nil && address.Type != 0 && m.isUnnamed() {
			m.name(owner.imsi)
		}
	}
	p := nasParts[n.Type]
	m.step = step{p.procedure, uint64(n.TI.Value), p.outcome, maphash.Bytes(digestSeed, info)}
	switch {
	case n.Type == nas.DetachRequest && dir == nas.Uplink && n.Uint(nas.DetachType)&nas.PowerOff != 0:
		m.step = step{} // it gets no answer
	case p.outcome != "" && n.Has(nas.Cause):
		m.step.outcome += ": " + nas.Cause.Of(n.Get(nas.Cause)).Text()
	case p.outcome != "" && n.Has(nas.SessionCause):
		m.step.outcome += ": " + nas.SessionCause.Of(n.Get(nas.SessionCause)).Text()
	}
	return err
}
