package nas

import (
	"errors"
	"slices"
)

// Complaint returns the status message that answers one which did not decode (TS 24.008 §8), or nil if none does.
func Complaint(m *Message, err error) *Message {
	cause := InvalidMandatory
	if errors.Is(err, ErrUnknownType) {
		cause = NotImplemented
	}
	return StatusFor(m, cause)
}

// StatusFor returns the GMM or SM Status that answers a message, or nil if none may.
// The causes of protocol errors have the same numbers in both protocols.
func StatusFor(m *Message, cause GMMCause) *Message {
	switch {
	case m.Type == 0, m.Type == Status, m.Type == SessionStatus:
		return nil
	case m.Type.IsSM():
		return NewSM(SessionStatus, m.TI.Peer(), SMCause(cause).IE())
	}
	return New(Status, cause.IE())
}

// OnlyUplink reports whether t is a message that the network never sends.
func (t Type) OnlyUplink() bool {
	return slices.Contains([]Type{
		AttachRequest, AttachComplete, UpdateRequest, UpdateComplete, Reallocated, AuthResponse, AuthFailure, IdentityResponse,
		ActivateRequest, InvitationReject, ModifyRequest, ModifyOrderAccept, SecondaryRequest,
	}, t)
}
