package sgsn

import (
	"cmp"
	"crypto/subtle"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// An authentication is one run of TS 23.060 §6.8.1. Each uses a fresh vector, so the SGSN keeps
// none and hands none on.
type authentication struct {
	*SGSN
	ms        *mobile
	rejection nas.Type
	done      func(ok bool) // after a failure the terminal has been told and dropped
	auts      []byte        // with which the card has had the sequence number mended
	gsmOnly   bool          // the card has answered as a SIM, which has no key for GEA4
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

// nextKeyNumber returns a key sequence number that differs from the one that a terminal has.
func nextKeyNumber(has uint8) uint8 {
	if has >= nas.NoKey-1 {
		return 0
	}
	return has + 1
}

// strongest returns the best algorithm that we may choose, that the terminal has, and that the keys suit.
func (s *SGSN) strongest(ms *mobile, keys gea.Keys) (gsm.Cipher, bool) {
	for _, algorithm := range slices.Backward(s.config.Ciphering) {
		if nas.Offers(ms.mm.Capability, algorithm) && keys.Suit(algorithm) {
			return algorithm, true
		}
	}
	return 0, false
}

func (a *authentication) challenge(v *milenage.Vector) {
	algorithm, ok := a.strongest(a.ms, gea.KeysOf(v, v.RES != nil && !a.gsmOnly))
	if !ok {
		a.env.Count("authentication", "no common cipher")
		a.reject(a.ms, a.rejection, nas.ProtocolError)
		a.done(false)
		return
	}
	a.ms.mm.Algorithm = algorithm
	a.ms.mm.KeyNumber = nextKeyNumber(a.ms.mm.KeyNumber)
	reference := a.nextReference(a.ms.tlli)
	request := nas.New(nas.AuthRequest,
		nas.Ciphering.Uint(nas.RequestIMEISV|uint32(algorithm)),
		nas.ChallengeReference(reference),
		nas.RAND.Of(v.RAND[:]),
		nas.KeySequence.Uint(uint32(a.ms.mm.KeyNumber)))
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
	asSIM := v.RES == nil || len(res) == len(v.SRES) && len(res) < len(v.RES)
	if asSIM {
		expected = v.SRES[:] // a 2G phone ignores AUTN (TS 33.102 §6.8.1.1)
	}
	if subtle.ConstantTimeCompare(res, expected) != 1 {
		a.fail("wrong response")
		return
	}
	mm := &a.ms.mm
	mm.Keys = gea.KeysOf(v, !asSIM)
	if !mm.Keys.Suit(mm.Algorithm) {
		a.gsmOnly = true
		a.fetchVector()
		return
	}
	equipment, _ := gsm.DecodeIdentity(m.Get(nas.IMEISV))
	mm.IMEI = cmp.Or(equipment.IMEISV(), mm.IMEI)
	a.ms.link.Cipher = mm.Keys.Cipher(mm.Algorithm)
	a.env.Count("authentication", "accepted")
	a.done(true)
}

// handleFailure takes a terminal's refusal of the challenge. A sequence number out of step is mended once.
func (a *authentication) handleFailure(v *milenage.Vector, m *nas.Message) {
	if a.auts != nil && slices.Equal(m.Get(nas.AUTS), a.auts) { // it answers a repeat of the earlier challenge
		return
	}
	a.ms.stopAsking()
	cause := nas.GMMCause(m.Uint(nas.Cause))
	if cause != nas.SynchFailure || !m.Has(nas.AUTS) || a.auts != nil {
		a.fail("challenge refused")
		return
	}
	a.auts = slices.Clone(m.Get(nas.AUTS))
	a.fetchVector(gsup.AUTS.Of(a.auts), gsup.RAND.Of(v.RAND[:]))
}

// fail sends a terminal away, unless its P-TMSI has led us to another subscriber's key (TS 24.008 §4.7.7.5).
func (a *authentication) fail(why string) {
	if guess := a.ms.imsi; a.ms.imsiGuessed {
		a.askIMSI(a.ms, func() {
			if a.ms.imsi == guess {
				a.fail(why)
			} else {
				a.fetchVector()
			}
		})
		return
	}
	a.env.Count("authentication", why)
	a.log(a.ms, "authentication failed")
	a.send(a.ms, nas.New(nas.AuthReject))
	a.drop(a.ms)
	a.done(false)
}
