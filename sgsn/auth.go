package sgsn

import (
	"crypto/subtle"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// An authentication is one run of TS 23.060 §6.8.1. Each uses a fresh vector, so the SGSN keeps
// none and hands none on.
type authentication struct {
	*SGSN
	ms             *mobile
	rejection      nas.Type
	done           func(ok bool) // after a failure the terminal has been told and dropped
	resynchronised bool
}

func (s *SGSN) authenticate(ms *mobile, reject nas.Type, done func(ok bool)) {
	(&authentication{SGSN: s, ms: ms, rejection: reject, done: done}).fetchVector()
}

func (a *authentication) fetchVector(resync ...ie.IE) {
	a.hlr.request(a.ms, gsup.SendAuthInfo, append(resync, gsup.VectorCount.Uint(1)), func(m *gsup.Message, cause nas.GMMCause) {
		if m != nil {
			if v := m.Vector(); v != nil {
				a.challenge(v)
				return
			}
			cause = nas.GPRSNotAllowed // the HLR has no key for this subscriber
		}
		a.reject(a.ms, a.rejection, cause)
		a.done(false)
	})
}

// nextReference numbers a challenge. It differs from the last few for the same TLLI, even if that terminal has
// detached since, so that a late response to one of those is not taken for a wrong one.
func (s *SGSN) nextReference(tlli gsm.TLLI) uint32 {
	last := &s.references[uint32(tlli)%uint32(len(s.references))]
	*last++
	return uint32(*last % 16)
}

func (a *authentication) challenge(v *milenage.Vector) {
	reference := a.nextReference(a.ms.tlli)
	request := nas.New(nas.AuthRequest,
		nas.Ciphering.Uint(nas.RequestIMEISV), // and GEA0
		nas.ChallengeReference(reference),
		nas.RAND.Of(v.RAND[:]),
		nas.KeySequence.Uint(0))
	if v.RES != nil {
		request.List = append(request.List, nas.AUTN.Of(v.AUTN[:]))
	}
	a.ask(a.ms, request, func(m *nas.Message) {
		switch {
		case m.Type == nas.AuthFailure:
			a.handleFailure(v, m)
		case m.AnsweredReference() == reference:
			a.handleResponse(v, m)
		}
	}, nas.AuthResponse, nas.AuthFailure)
}

func (a *authentication) handleResponse(v *milenage.Vector, m *nas.Message) {
	a.ms.stopAsking()
	res := slices.Concat(m.Get(nas.RES), m.Get(nas.RESExtension))
	expected := v.RES
	if v.RES == nil || len(res) == len(v.SRES) && len(res) < len(v.RES) {
		expected = v.SRES[:] // a 2G phone ignores AUTN (TS 33.102 §6.8.1.1)
	}
	if subtle.ConstantTimeCompare(res, expected) != 1 {
		a.fail("wrong response")
		return
	}
	if id, _ := gsm.DecodeIdentity(m.Get(nas.IMEISV)); len(id.Digits) == 16 {
		a.ms.imei = id.Digits
	}
	a.ms.kc = v.Kc
	a.env.Count("authentication", "accepted")
	a.done(true)
}

// handleFailure takes a terminal's refusal of the challenge. A sequence number out of step is mended once.
func (a *authentication) handleFailure(v *milenage.Vector, m *nas.Message) {
	a.ms.stopAsking()
	cause := nas.GMMCause(m.Uint(nas.Cause))
	if cause != nas.SynchFailure || !m.Has(nas.AUTS) || a.resynchronised {
		a.fail("challenge refused")
		return
	}
	a.resynchronised = true
	a.fetchVector(gsup.AUTS.Of(slices.Clone(m.Get(nas.AUTS))), gsup.RAND.Of(v.RAND[:]))
}

func (a *authentication) fail(why string) {
	a.env.Count("authentication", why)
	a.log(a.ms, "authentication failed")
	a.send(a.ms, nas.New(nas.AuthReject))
	a.drop(a.ms)
	a.done(false)
}
