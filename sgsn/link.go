package sgsn

import (
	"errors"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

const (
	// maxUndeciphered is how many frames in a row may fail to decipher before the terminal has to attach again.
	maxUndeciphered = 8
	// lateArea is how long packets may still come from the routeing area that a terminal has left.
	lateArea = 10 * time.Second
)

// An uplink is an LLC frame from a terminal.
type uplink struct {
	llc.Frame
	raw  []byte
	cell *cell
	tlli gsm.TLLI
}

func (u *uplink) isSignalling() bool { return u.Kind == llc.UI && u.SAPI == llc.GMM && len(u.Info) > 0 }

// is reports whether the frame has a GMM message of a type, in the clear.
func (u *uplink) is(t nas.Type) bool {
	return u.isSignalling() && !u.Ciphered && nas.GMMTypeOf(u.Info) == t
}

// isRequest reports whether the frame asks to attach or to update. Only those may come from any routeing area.
func (u *uplink) isRequest() bool { return u.is(nas.AttachRequest) || u.is(nas.UpdateRequest) }

// needsCipher reports whether the frame is in the clear, though a link with a cipher would not carry it so.
func (u *uplink) needsCipher() bool {
	return u.Kind == llc.UI && !u.Ciphered && len(u.Info) > 0 && (u.SAPI != llc.GMM || !nas.GoesClear(u.Info))
}

// handleFrame takes an LLC frame from a terminal.
func (s *SGSN) handleFrame(c *cell, tlli gsm.TLLI, raw []byte) {
	u := uplink{raw: raw, cell: c, tlli: tlli}
	if err := u.Decode(raw); err != nil {
		s.env.Malformed(err)
		return
	}
	ms := s.find(tlli)
	switch {
	case s.repeatsArrival(&u):
		s.env.Drop("repeated LLC frame")
	case ms != nil && s.owns(ms, &u):
		s.handleKnown(ms, &u)
	case ms != nil && !u.isSignalling():
		s.env.Drop("foreign TLLI")
	default:
		s.handleStranger(&u)
	}
}

// owns reports whether a frame belongs to the link of the record that its TLLI leads to.
func (s *SGSN) owns(ms *mobile, u *uplink) bool {
	switch {
	case ms.phase == departed:
		return !u.isSignalling()
	case u.is(nas.AttachRequest): // a terminal that counts from 0 again has begun anew
		return ms.phase == arriving && ms.arrivedAs == u.tlli && (u.NU != 0 || !ms.wasReset)
	case u.tlli == ms.arrivedAs, u.tlli == ms.ptmsi.Local(), u.tlli == ms.knownAs, u.Ciphered:
		return true
	}
	// A foreign TLLI may be made from the P-TMSI of another SGSN. Only the signature tells.
	m := &s.nasIn
	return u.isSignalling() && m.Decode(u.Info, nas.Uplink) == nil && slices.Equal(m.Get(nas.Signature), ms.signature[:])
}

// handleStranger takes a frame from a terminal that has no record here.
func (s *SGSN) handleStranger(u *uplink) {
	ms := &mobile{phase: gone, tlli: u.tlli, cell: u.cell, link: llc.Link{SGSN: true}}
	ms.outOfStep = u.NU != 0 || !u.tlli.IsRandom()
	r, err := ms.link.Receive(&u.Frame, u.raw)
	switch {
	case errors.Is(err, llc.ErrCiphered):
		s.turnAway(ms)
	case err != nil:
		s.env.Malformed(err)
	case r.Confirmed:
	case r.Answer != nil:
		s.sendFrame(ms, r.Answer)
	case u.isSignalling():
		s.handleNAS(ms, u)
	default:
		s.turnAway(ms)
	}
}

// turnAway tells a terminal that we have no record of to attach again.
func (s *SGSN) turnAway(stranger *mobile) {
	s.env.Drop("unknown TLLI")
	s.send(stranger, nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.Reattach), nas.ImplicitlyDetached.IE()))
}

func (s *SGSN) handleKnown(ms *mobile, u *uplink) {
	if u.isRequest() && !ms.link.Continues(&u.Frame) {
		ms.doubted = true
	}
	switch {
	case u.isRequest() && (ms.doubted || ms.resetting.Running()): // its number means nothing
		s.handleNAS(ms, u)
	case ms.link.Cipher != nil && u.needsCipher():
		s.env.Drop("frame is not ciphered")
	default:
		s.receive(ms, u)
	}
	s.serve(ms)
}

func (s *SGSN) receive(ms *mobile, u *uplink) {
	r, err := ms.link.Receive(&u.Frame, u.raw)
	switch {
	case errors.Is(err, llc.ErrCiphered):
		s.handleUndeciphered(ms)
		return
	case err != nil:
		s.env.Malformed(err)
		return
	case u.Kind == llc.UI && !r.News:
		s.env.Drop("repeated LLC frame")
		return
	case u.Ciphered:
		ms.undeciphered = 0
	}
	ms.noteReset(u, r)
	otherArea := ms.phase == attached && u.cell.id.RAI != ms.cell.id.RAI
	overtaken := r.Late && u.cell != ms.cell
	if !otherArea && !overtaken {
		s.hear(ms, u.cell, u.tlli)
	}
	switch {
	case r.Answer != nil:
		s.sendFrame(ms, r.Answer)
	case overtaken && u.isRequest():
		s.env.Drop("overtaken request")
	case otherArea && !s.mayComeFromAfar(ms, u):
		s.env.Drop("wrong routeing area")
	case u.isSignalling():
		s.handleNAS(ms, u)
	case r.News && u.SAPI.IsUser():
		s.handleUplink(ms, u.Info)
	}
}

// mayComeFromAfar reports whether a frame is served though it comes from another routeing area than the
// terminal's (TS 23.060 §6.9.1.2).
func (s *SGSN) mayComeFromAfar(ms *mobile, u *uplink) bool {
	isDetach := u.isSignalling() && nas.GMMTypeOf(u.Info) == nas.DetachRequest
	justLeft := u.cell.id.RAI == ms.formerArea && s.env.Now().Sub(ms.changedArea) < lateArea
	return u.isRequest() || isDetach || justLeft
}

// handleUndeciphered gives up a terminal whose key or whose count is not ours.
func (s *SGSN) handleUndeciphered(ms *mobile) {
	s.env.Drop("frame does not decipher")
	ms.undeciphered++
	if ms.undeciphered >= maxUndeciphered && ms.phase == attached {
		s.drop(ms)
		s.turnAway(ms.asStranger())
	}
}

// send sends a GMM or SM message, after paging if need be.
func (s *SGSN) send(ms *mobile, m *nas.Message) { s.signal(ms, m.Append(nil, nas.Downlink)) }

// transmit sends a UI frame to the cell where the terminal was last heard.
func (s *SGSN) transmit(ms *mobile, sapi llc.SAPI, info []byte) {
	if ms.outOfStep { // it is being sent away, so nothing waits for its answer
		ms.outOfStep = false
		s.sendFrame(ms, ms.link.ResetCommand())
	}
	s.dispatch(sapi, downlink{to: ms, frame: info, sapi: sapi, since: s.env.Now()})
}
