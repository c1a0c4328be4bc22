package replay

import (
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/bssgp"
	"github.com/plmn/plmn/internal/config"
	"github.com/plmn/plmn/internal/milenage"
	"github.com/plmn/plmn/internal/nas"
)

// A card is what a capture shows of a subscriber and its phone.
type card struct {
	known     bool // to the recorded HLR
	wrongKey  bool // the recorded network turned its authentication down
	equipment map[gsm.IdentityKind][]byte
	challenge []byte
	asked     map[uint8]gsm.APN // by transaction
	apns      []grant
}

type grant struct {
	apn   gsm.APN
	given gsm.PDPType
}

// study reads the whole recording for the cards.
func (s *bssSide) study() {
	warned := false
	for _, r := range s.messages {
		g, err := decodeGb(r.Raw)
		if err != nil || g.bssgp == nil || !r.IMSI.IsValid() {
			continue
		}
		m := signalling(g.bssgp.Get(bssgp.LLC), nas.Direction(!r.ours))
		if m == nil {
			continue
		}
		ms := s.phones[r.IMSI]
		if ms == nil {
			ms = &phone{side: s, imsi: r.IMSI, addresses: map[nas.TI]gsm.PDPAddress{}}
			ms.equipment, ms.asked = map[gsm.IdentityKind][]byte{}, map[uint8]gsm.APN{}
			s.phones[r.IMSI], s.order = ms, append(s.order, ms)
		}
		ms.study(m)
		if m.Type == nas.AttachAccept && ms.challenge != nil && !warned && !ms.fits(milenage.New(s.K, s.OPc)) {
			warned = true
			s.Warn(r.Frame, errors.New("the recorded subscriber had other keys than those given: a live HLR must have the given ones"))
		}
	}
}

// fits reports whether some keys make the recorded response. challenge holds RAND, and then that response.
func (c *card) fits(keys *milenage.Keys) bool {
	v, response := keys.Vector(milenage.Block(c.challenge), 0, 0), c.challenge[16:]
	return len(response) == 0 || slices.Equal(response, v.RES[:4]) || slices.Equal(response, v.SRES[:])
}

func (c *card) study(m *nas.Message) {
	for _, value := range [][]byte{m.Get(nas.Identity), m.Get(nas.IMEISV)} {
		if id, _ := gsm.DecodeIdentity(value); id.Kind == gsm.KindIMEI || id.Kind == gsm.KindIMEISV {
			c.equipment[id.Kind] = value
		}
	}
	switch m.Type {
	case nas.AuthRequest:
		c.known, c.challenge = true, slices.Clone(m.Get(nas.RAND))
	case nas.AuthResponse:
		if len(c.challenge) == 16 {
			c.challenge = append(c.challenge, m.Get(nas.RES)...)
		}
	case nas.AttachAccept, nas.AuthReject:
		c.known, c.wrongKey = true, m.Type == nas.AuthReject
	case nas.ActivateRequest:
		c.asked[m.TI.Value], _ = gsm.DecodeAPN(m.Get(nas.APN))
	case nas.ActivateAccept, nas.ActivateReject:
		if cause := nas.SMCause(m.Uint(nas.SessionCause)); cause != nas.UnknownAPN {
			address, _ := gsm.DecodePDPAddress(m.Get(nas.Address))
			c.apns = append(c.apns, grant{c.asked[m.TI.Value], address.Type})
		}
	}
}

func (s *bssSide) describe(c *config.Network) error {
	for _, ms := range s.order {
		if ms.known {
			c.Subscribers = append(c.Subscribers, config.Subscriber{IMSI: ms.imsi, Count: 1, K: s.K, OPc: s.OPc})
		}
		for _, g := range ms.apns {
			if g.apn == "" { // the SGSN then takes its first
				g.apn = "internet"
			}
			if err := addAPN(c, g.apn, g.given); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *card) identity(imsi gsm.IMSI, kind gsm.IdentityKind) []byte {
	switch {
	case c.equipment[kind] != nil:
		return c.equipment[kind]
	case kind == gsm.KindIMEI:
		return gsm.Identity{Kind: kind, Digits: "001000000000000"}.Append(nil)
	case kind == gsm.KindIMEISV:
		return gsm.Identity{Kind: kind, Digits: "0010000000000001"}.Append(nil)
	}
	return imsi.Identity().Append(nil)
}

// authenticate answers a live challenge, wrongly if the recorded card's key was wrong.
func (c *card) authenticate(keys *milenage.Keys, m *nas.Message) *nas.Message {
	response := nas.New(nas.AuthResponse, nas.Reference.Uint(m.Uint(nas.Reference)>>4))
	if !m.Has(nas.RAND) {
		return response
	}
	v := keys.Vector(milenage.Block(m.Get(nas.RAND)), 0, 0)
	res, extension := v.SRES[:], []byte(nil)
	if m.Has(nas.AUTN) {
		res, extension = v.RES[:4], v.RES[4:]
	}
	if c.wrongKey {
		res[0]++
	}
	response.List = append(response.List, nas.RES.Of(res), nas.IMEISV.Of(c.identity(gsm.IMSI{}, gsm.KindIMEISV)), nas.RESExtension.Of(extension))
	return response
}
