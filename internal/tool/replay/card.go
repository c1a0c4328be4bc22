package replay

import (
	"cmp"
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A card is what a capture shows of a subscriber.
type card struct {
	known               bool // to the recorded HLR
	challenge, response []byte
	asked               map[uint8]gsm.APN // by transaction
	apns                []grant
}

type grant struct {
	apn   gsm.APN
	given gsm.PDPType
}

// study reads the whole recording for its phones.
func (s *bssSide) study() {
	warned := false
	for _, r := range s.messages {
		var g peer.Message
		if g.Decode(r.Raw) != nil || !r.IMSI.IsValid() {
			continue
		}
		m := signalling(g.BSSGP.Get(bssgp.LLC), nas.Direction(!r.ours))
		if m == nil {
			continue
		}
		ms := s.phones[r.IMSI]
		if ms == nil {
			ms = s.newPhone(r.IMSI)
			s.phones[r.IMSI] = ms
			s.order = append(s.order, ms)
		}
		ms.study(m)
		if m.Type == nas.AttachAccept && !warned && !ms.fits(ms.Keys) {
			warned = true
			s.Warn(r.Frame, errors.New("the recorded subscriber had other keys than those given: a live HLR must have the given ones"))
		}
	}
}

// fits reports whether some keys make the recorded response, if there is one.
func (c *card) fits(keys *milenage.Keys) bool {
	if c.challenge == nil || c.response == nil {
		return true
	}
	v := keys.Vector(milenage.Block(c.challenge), 0, 0)
	return slices.Equal(c.response, v.RES[:4]) || slices.Equal(c.response, v.SRES[:])
}

func (ms *phone) study(m *nas.Message) {
	for _, value := range [][]byte{m.Get(nas.Identity), m.Get(nas.IMEISV)} {
		if id, _ := gsm.DecodeIdentity(value); id.Kind == gsm.KindIMEI || id.Kind == gsm.KindIMEISV {
			ms.Equipment[id.Kind] = value
		}
	}
	switch m.Type {
	case nas.AuthRequest:
		ms.known = true
		ms.challenge = m.Get(nas.RAND)
		ms.response = nil
	case nas.AuthResponse:
		ms.response = m.Get(nas.RES)
	case nas.AttachAccept, nas.AuthReject:
		ms.known = true
		ms.WrongKey = m.Type == nas.AuthReject
	case nas.ActivateRequest:
		ms.asked[m.TI.Value], _ = gsm.DecodeAPN(m.Get(nas.APN))
	case nas.ActivateAccept, nas.ActivateReject:
		if cause := nas.SMCause(m.Uint(nas.SessionCause)); cause != nas.UnknownAPN {
			address, _ := gsm.DecodePDPAddress(m.Get(nas.Address))
			ms.apns = append(ms.apns, grant{ms.asked[m.TI.Value], address.Type})
		}
	}
}

func (s *bssSide) describe(c *config.Network) error {
	for _, ms := range s.order {
		if ms.known {
			c.Subscribers = append(c.Subscribers, subscribers.Spec{IMSI: ms.IMSI, Count: 1, K: s.K, OPc: s.OPc})
		}
		for _, g := range ms.apns {
			if err := addAPN(c, cmp.Or(g.apn, "internet"), g.given); err != nil { // without one, the SGSN takes its first
				return err
			}
		}
	}
	return nil
}
