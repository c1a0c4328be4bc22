package nas

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// These read and write the fields that are smaller than their element. A missing element reads as 0.

const (
	lowHalf = 0x0f
	// typeBits is the low half without its top bit, which is a flag or spare.
	typeBits = 0x07
)

// AttachKind returns [GPRSAttach] or [CombinedAttach].
func (m *Message) AttachKind() uint32 { return m.Uint(AttachType) & typeBits }

// IsCombinedUpdate reports whether a Routing Area Update Request is about calls too.
func (m *Message) IsCombinedUpdate() bool {
	kind := m.Uint(UpdateType) & typeBits
	return kind != NormalUpdate && kind < PeriodicUpdate
}

// DetachKind returns the kind of a Detach Request, whose meaning depends on its direction.
func (m *Message) DetachKind() uint32 { return m.Uint(DetachType) & typeBits }

// IsPowerOff reports whether a terminal's Detach Request wants no answer.
func (m *Message) IsPowerOff() bool { return m.Uint(DetachType)&PowerOff != 0 }

// WantedIdentity returns what an Identity Request asks for.
func (m *Message) WantedIdentity() gsm.IdentityKind {
	return gsm.IdentityKind(m.Uint(IdentityType) & typeBits)
}

// Algorithm returns the cipher that an Authentication and Ciphering Request orders.
func (m *Message) Algorithm() gsm.Cipher { return gsm.Cipher(m.Uint(Ciphering) & typeBits) }

// KeyNumber returns the key sequence number of an Attach, Routing Area Update, or Authentication and Ciphering Request.
func (m *Message) KeyNumber() uint8 {
	halves := m.Uint(AttachType)>>4 | m.Uint(UpdateType)>>4 | m.Uint(KeySequence) // a message has one of them
	return uint8(halves & typeBits)
}

// Offers reports whether an MS Network Capability has an algorithm (§10.5.5.12).
func Offers(capability []byte, c gsm.Cipher) bool {
	return c == gsm.GEA0 || len(capability) > 1 && capability[1]&cipherBit(c) != 0
}

// cipherBit is in the second byte of the capability, for GEA2 and higher.
func cipherBit(c gsm.Cipher) byte { return 0x80 >> (c - 1) }

// neverCiphered is the list of §4.7.1.2.
var neverCiphered = []Type{
	AttachRequest, AttachReject, AuthRequest, AuthResponse, AuthFailure, AuthReject,
	IdentityRequest, IdentityResponse, UpdateRequest, UpdateReject,
}

// GMMTypeOf returns the type of an encoded GMM message, and 0 for anything else.
func GMMTypeOf(b []byte) Type {
	if len(b) < 2 || b[0] != discriminatorGMM {
		return 0
	}
	return Type(b[1])
}

// GoesClear reports whether an encoded message is sent without ciphering, even on a link that has it.
func GoesClear(b []byte) bool { return slices.Contains(neverCiphered, GMMTypeOf(b)) }

// ChallengeReference returns the element by which an Authentication and Ciphering Request is numbered.
// The number is in its upper half, and in the lower half of the response's.
func ChallengeReference(n uint32) ie.IE { return Reference.Uint(n << 4) }

// AnsweredReference returns the number of the challenge that a response answers.
func (m *Message) AnsweredReference() uint32 { return m.Uint(Reference) & lowHalf }

// LowestPriorities returns the element of an Attach Accept, which has one half for SMS and one for tunnelled messages.
func LowestPriorities() ie.IE { return RadioPriority.Uint(LowestPriority<<4 | LowestPriority) }

// NSAPI returns the context that an activation names.
func (m *Message) NSAPI() gsm.NSAPI { return gsm.NSAPI(m.Uint(NSAPI) & lowHalf) }

// SAPI returns the LLC SAPI that is asked for or granted.
func (m *Message) SAPI() uint8 { return uint8(m.Uint(SAPI) & lowHalf) }

// MaxValue is the longest value of an element.
const MaxValue = 255

// UpdateKind returns the type of a routeing area update.
func (m *Message) UpdateKind() uint32 { return m.Uint(UpdateType) & typeBits }
