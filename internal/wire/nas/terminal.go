package nas

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/qos"
)

// The messages that every kind of our terminals sends alike.

// RadioCapability is what our terminals say of themselves: a GPRS phone of release 99 and multislot class 10, in GSM 900.
func RadioCapability() []byte { return []byte{0x13, 0x53, 0x43, 0x2a, 0x80, 0x40, 0x00} }

// NewAttachRequest returns the request of a terminal that has GEA3 and GEA4, and no key yet. signature may be nil.
func NewAttachRequest(id gsm.Identity, oldRAI gsm.RAI, signature []byte) *Message {
	return New(AttachRequest,
		NetworkCapability.Of([]byte{0x65, cipherBit(gsm.GEA3) | cipherBit(gsm.GEA4)}),
		AttachType.Uint(NoKey<<4|GPRSAttach),
		DRX.Uint(0),
		Identity.Of(id.Append(nil)),
		OldRAI.Of(oldRAI.Append(nil)),
		RadioAccess.Of(RadioCapability()),
		Signature.Of(signature))
}

// NewAuthResponse answers a request with the card's RES or SRES, which is nil if there was no challenge.
func NewAuthResponse(request *Message, res, imeisv []byte) *Message {
	m := New(AuthResponse, Reference.Uint(request.Uint(Reference)>>4), RES.Of(res[:min(len(res), RES.Size)]))
	if request.Uint(Ciphering)&RequestIMEISV != 0 {
		m.List = append(m.List, IMEISV.Of(imeisv))
	}
	if len(res) > RES.Size {
		m.List = append(m.List, RESExtension.Of(res[RES.Size:]))
	}
	return m
}

// NewActivateRequest asks for a context. apn may be empty, and options nil.
func NewActivateRequest(ti TI, nsapi gsm.NSAPI, q gsm.QoS, address gsm.PDPAddress, apn gsm.APN, options []byte) *Message {
	const dataSAPI = 3
	m := NewSM(ActivateRequest, ti, NSAPI.Uint(uint32(nsapi)), SAPI.Uint(dataSAPI), QoS.Of(qos.Encode(q)), Address.Of(address.Append(nil)))
	if apn != "" {
		m.List = append(m.List, APN.Of(apn.Append(nil)))
	}
	m.List = append(m.List, Options.Of(options))
	return m
}

// TestIdentity returns the identity of a kind. The equipment has a test allocation code, and the end of the IMSI for its serial number.
func TestIdentity(imsi gsm.IMSI, ptmsi gsm.PTMSI, kind gsm.IdentityKind) []byte {
	digits, id := imsi.String(), imsi.Identity()
	equipment := "00100000" + digits[len(digits)-6:]
	switch kind {
	case gsm.KindIMEI:
		id = gsm.Identity{Kind: kind, Digits: equipment + "0"}
	case gsm.KindIMEISV:
		id = gsm.Identity{Kind: kind, Digits: equipment + "01"}
	case gsm.KindPTMSI:
		id = ptmsi.Identity()
	}
	return id.Append(nil)
}
