package mt

import (
	"errors"
	"fmt"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleNAS takes a GMM or SM message. current says that it came to the TLLI in use.
func (t *Terminal) handleNAS(info []byte, current bool) {
	m := &t.nasIn
	if err := m.Receive(info, nas.Downlink); err != nil {
		t.env.Malformed(err)
		t.complain(nas.Complaint(m, err))
		return
	}
	switch {
	case m.Type == nas.AttachAccept:
		t.handleAccept(m, Attaching, nas.AttachComplete)
	case m.Type == nas.UpdateAccept:
		t.handleAccept(m, Updating, nas.UpdateComplete)
	case !current:
	case m.Type.IsSM():
		t.handleSM(m)
	case m.Type == nas.AttachReject && t.state == Attaching, m.Type == nas.UpdateReject && t.state == Updating:
		t.handleReject(m)
	case m.Type == nas.DetachRequest:
		t.handleDetach(m)
	case m.Type == nas.DetachAccept && t.state == Detaching:
		t.becomeIdle()
	case t.state == Idle, t.state == Detaching:
	default:
		t.handleCommon(m)
	}
}

// handleCommon serves the procedures that the network may start at any time (TS 24.008 §4.7.6 to §4.7.8).
func (t *Terminal) handleCommon(m *nas.Message) {
	switch m.Type {
	case nas.IdentityRequest:
		t.send(nas.New(nas.IdentityResponse, nas.Identity.Of(t.identity(m.WantedIdentity()))))
	case nas.AuthRequest:
		t.authenticate(m)
	case nas.AuthReject:
		t.giveUp(errAuthentication)
	case nas.Reallocation:
		t.takeIdentity(m)
		t.send(nas.New(nas.Reallocated))
	case nas.Information, nas.Status:
	default:
		t.env.Drop("unexpected GMM message")
		t.complain(nas.StatusFor(m, unexpected(m)))
	}
}

// unexpected returns the cause for a message that has no place now (§8.4). One that only terminals send counts as unknown.
func unexpected(m *nas.Message) nas.GMMCause {
	if m.Type.OnlyUplink() {
		return nas.NotImplemented
	}
	return nas.WrongState
}

// complain sends a GMM or SM Status, unless that is nil or the terminal has no link.
func (t *Terminal) complain(status *nas.Message) {
	if status != nil && t.state != Idle {
		t.send(status)
	}
}

func (t *Terminal) identity(kind gsm.IdentityKind) []byte {
	return nas.TestIdentity(t.config.IMSI, t.ptmsi, kind)
}

// authenticate is §4.7.7.2 and §4.7.7.3. The cipher applies from the next frame on.
func (t *Terminal) authenticate(m *nas.Message) {
	var response []byte
	if m.Has(nas.RAND) {
		if !t.answerChallenge(m) {
			return
		}
		response = t.response
		t.keyNumber = m.KeyNumber()
	}
	var keys gea.Keys
	algorithm := m.Algorithm()
	if algorithm != gsm.GEA0 && t.keyNumber != nas.NoKey {
		keys = gea.KeysOf(t.usim.Vector(milenage.Block(t.challenge), 0, 0), t.umts)
	}
	if !keys.Suit(algorithm) || algorithm != gsm.GEA0 && t.keyNumber == nas.NoKey {
		t.giveUp(fmt.Errorf("the network asks for %v, for which the terminal has no algorithm or no key", algorithm))
		return
	}
	t.send(nas.NewAuthResponse(m, response, t.identity(gsm.KindIMEISV)))
	t.link.Cipher = keys.Cipher(algorithm)
}

// answerChallenge asks the card, or tells the network why the card refuses. A repeated challenge
// gets the stored response, since the card would take it for a replay.
func (t *Terminal) answerChallenge(m *nas.Message) bool {
	rand := m.Get(nas.RAND)
	if slices.Equal(rand, t.challenge) {
		return true
	}
	var answer []byte
	var err error
	if m.Has(nas.AUTN) {
		answer, err = t.usim.Answer(milenage.Block(rand), milenage.Block(m.Get(nas.AUTN)))
	} else {
		answer = t.usim.AnswerGSM(milenage.Block(rand))
	}
	switch {
	case errors.Is(err, milenage.ErrSequence):
		t.send(nas.New(nas.AuthFailure, nas.SynchFailure.IE(), nas.AUTS.Of(answer)))
	case err != nil:
		t.lastFault = errAuthentication
		t.send(nas.New(nas.AuthFailure, nas.MACFailure.IE()))
	default:
		t.challenge = slices.Clone(rand)
		t.response = answer
		t.umts = m.Has(nas.AUTN)
	}
	return err == nil
}

func (t *Terminal) handleSM(m *nas.Message) {
	var s *session
	if i := slices.IndexFunc(t.sessions, func(s *session) bool { return s.ti == m.TI.Peer() && s.state != down }); i >= 0 {
		s = t.sessions[i]
	}
	cause := nas.SMCause(m.Uint(nas.SessionCause))
	switch {
	case m.Type == nas.Invitation:
		if s == nil && t.state == Ready {
			t.handleInvitation(m)
		}
	case m.Type.OnlyUplink():
		t.complain(nas.StatusFor(m, nas.NotImplemented))
	case s == nil: // §8.3.2
		t.complain(nas.StatusFor(m, nas.GMMCause(nas.InvalidTI)))
	case m.Type == nas.SessionStatus:
		t.handleSessionStatus(s, cause)
	case m.Type == nas.DeactivateRequest:
		t.handleDeactivate(s, cause)
	case m.Type == nas.ActivateAccept && s.state == activating:
		t.handleActivated(s, m)
	case m.Type == nas.ActivateReject && s.state == activating:
		t.handleRefused(s, cause)
	case m.Type == nas.DeactivateAccept && s.state == deactivating:
		t.remove(s)
	case m.Type == nas.ModifyOrder && s.isActive():
		t.handleOrder(s, m)
	case m.Type == nas.ModifyAccept && s.modifying:
		s.endModification()
		t.takeGrant(s, m)
	case m.Type == nas.ModifyReject && s.modifying:
		t.failModification(s, fmt.Errorf("%v: %v", m.Type, cause))
	default:
		t.env.Drop("unexpected SM message")
		t.complain(nas.StatusFor(m, nas.WrongState))
	}
}

// handleSessionStatus is §6.1.3.6.
func (t *Terminal) handleSessionStatus(s *session, cause nas.SMCause) {
	switch {
	case cause == nas.InvalidTI:
		t.bringDown(s)
	case cause == nas.SessionNotImplemented && s.modifying:
		t.failModification(s, fmt.Errorf("%v: %v", nas.SessionStatus, cause))
	}
}
