package recording

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
)

// IsGTP reports whether m is one of some messages of GTP.
func (m *Message) IsGTP(types ...gtp.Type) bool {
	return m.Protocol == message.GTP && slices.Contains(types, gtp.Type(m.Code))
}

// IsNAS is the same for GMM and SM.
func (m *Message) IsNAS(types ...nas.Type) bool {
	return m.Protocol == message.NAS && slices.Contains(types, nas.Type(m.Code))
}

// IsBSSGP is the same for BSSGP.
func (m *Message) IsBSSGP(types ...bssgp.Type) bool {
	return m.Protocol == message.BSSGP && slices.Contains(types, bssgp.Type(m.Code))
}

// IsNS is the same for NS.
func (m *Message) IsNS(types ...ns.Type) bool {
	return m.Protocol == message.NS && slices.Contains(types, ns.Type(m.Code))
}

// IsLinkRequest reports whether m is a BSS's step in bringing up or tending Gb, which gets an acknowledgement.
func (m *Message) IsLinkRequest() bool {
	return m.Uplink && (m.IsNS(ns.Reset, ns.Block, ns.Unblock) || m.IsBSSGP(bssgp.Reset, bssgp.Block, bssgp.Unblock, bssgp.FlowControl))
}

// IsTerminalRequest reports whether a terminal begins a procedure with m.
func (m *Message) IsTerminalRequest() bool {
	return m.Uplink && m.IsNAS(nas.AttachRequest, nas.UpdateRequest, nas.DetachRequest,
		nas.ActivateRequest, nas.SecondaryRequest, nas.ModifyRequest, nas.DeactivateRequest)
}

// IsNetworkRequest reports whether the network begins a procedure with m, of its own accord.
func (m *Message) IsNetworkRequest() bool {
	onGb := m.IsBSSGP(bssgp.PagingPS) || m.IsNAS(nas.DetachRequest, nas.DeactivateRequest, nas.ModifyOrder, nas.Invitation)
	onGn := m.IsGTP(gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest, gtp.PDUNotificationRequest)
	return !m.Uplink && (onGb || onGn)
}

// IsCellUpdate reports whether m is a terminal's empty frame.
func (m *Message) IsCellUpdate() bool {
	kind := llc.Kind(m.Code)
	return m.Uplink && m.Protocol == message.LLC && (kind == llc.UI || kind == llc.NULL) && len(m.Get(message.Information)) == 0
}

// IsUserPacket reports whether m carries an IP packet from or to a terminal's own address, and not router discovery or the like.
func (m *Message) IsUserPacket() bool {
	return m.IsData() && IsUserPacket(m.Get(message.Packet), m.Uplink)
}

// IsUserPacket is [Message.IsUserPacket] for a packet.
func IsUserPacket(packet []byte, uplink bool) bool {
	own, other := inet.Addresses(packet)
	if !uplink {
		own = other
	}
	return own.IsGlobalUnicast()
}

// IsRoutine reports whether m keeps a link up, or is a question or an answer on the way to an outcome.
// Nodes differ in those, so they are answered afresh and not compared.
func (m *Message) IsRoutine() bool {
	switch m.Protocol {
	case message.NS:
		return m.IsNS(ns.Alive, ns.AliveAck)
	case message.BSSGP:
		return m.IsBSSGP(bssgp.FlushLL, bssgp.FlushLLAck)
	case message.LLC:
		return llc.Kind(m.Code) == llc.XID
	case message.GTP:
		return m.IsGTP(gtp.EchoRequest, gtp.EchoResponse)
	}
	return m.IsNAS(nas.IdentityRequest, nas.IdentityResponse, nas.AuthRequest, nas.AuthResponse, nas.AuthFailure,
		nas.AttachComplete, nas.UpdateComplete, nas.Reallocation, nas.Reallocated)
}

// creates reports whether m asks for a context.
func (m *Message) creates() bool {
	return m.IsGTP(gtp.CreatePDPContextRequest) || m.IsNAS(nas.ActivateRequest, nas.SecondaryRequest)
}

// usesContext reports whether m is of no use without its context.
func (m *Message) usesContext() bool {
	return m.IsUserPacket() || m.IsGTP(gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest) ||
		m.IsNAS(nas.ModifyRequest, nas.ModifyOrder, nas.DeactivateRequest)
}

// Cause returns the cause of a GTP message.
func (m *Message) Cause() gtp.Cause { return gtp.Cause(m.Uint(message.Element(gtp.TagCause))) }

// Either returns an element that a message has under one name on Gn and under another on Gb.
func (m *Message) Either(tag gtp.Tag, d *ie.Def) []byte {
	if m.Protocol == message.GTP {
		return m.Get(message.Element(tag))
	}
	return m.Get(d)
}

// Address returns the PDP address in a message of GTP or SM.
func (m *Message) Address() gsm.PDPAddress {
	address, _ := gsm.DecodePDPAddress(m.Either(gtp.TagEndUserAddress, nas.Address))
	return address
}

// DefaultAPN stands for the one that an SGSN has chosen for a terminal that named none.
const DefaultAPN gsm.APN = "internet"

// APN returns the network that a message of GTP or SM names.
func (m *Message) APN() gsm.APN {
	name, _ := gsm.DecodeAPN(m.Either(gtp.TagAPN, nas.APN))
	return cmp.Or(name.Network(), DefaultAPN)
}

// FindsAPN reports whether m asks for a context, and its answer shows that the network had the APN.
func (m *Message) FindsAPN() bool {
	answer := m.Answer
	switch {
	case answer == nil:
		return false
	case m.IsGTP(gtp.CreatePDPContextRequest):
		return answer.Cause() != gtp.UnknownAPN || answer.Has(message.Element(gtp.TagTEIDData))
	}
	return m.IsNAS(nas.ActivateRequest) && nas.SMCause(answer.Uint(nas.SessionCause)) != nas.UnknownAPN
}

// Given returns the address that an answer gives its context. It may leave out a static one, which its request has.
func (m *Message) Given() gsm.PDPAddress {
	if m.Request != nil && m.Request.creates() && m.Request.IsAccepted() {
		return cmp.Or(m.Address(), m.Request.Address())
	}
	return m.Address()
}

// IsAccepted reports whether the capture shows that a request for a context got one.
func (m *Message) IsAccepted() bool {
	return m.Answer != nil && (m.Answer.IsNAS(nas.ActivateAccept) || m.Answer.Cause().Accepted())
}

// HasTerminals reports whether a conversation on Gb has something that a terminal could say or hear again.
func (c *Conversation) HasTerminals() bool {
	return slices.ContainsFunc(c.Messages, func(m *Message) bool {
		return m.Answer != nil && m.IsTerminalRequest() || m.Context != nil && m.IsUserPacket() || m.IsNetworkRequest()
	})
}
