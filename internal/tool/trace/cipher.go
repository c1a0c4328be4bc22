package trace

import (
	"github.com/plmn/plmn/internal/wire/gea"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// Secrets open ciphered frames where a capture lacks the HLR's vectors.
type Secrets struct {
	// Card makes the key from a challenge in the capture.
	Card *milenage.Keys
	// Session is the cipher of the subscribers whose challenge is not in the capture.
	Session *gea.Cipher
}

// A tap follows a subscriber's logical link on one interface, as the receivers at its two ends do.
type tap struct {
	ends ends
	// before is for the frames that were under way when the link was reset.
	before ends
}

type ends struct{ terminal, sgsn llc.Link }

func (e *ends) receiver(dir nas.Direction) *llc.Link {
	if dir == nas.Downlink {
		return &e.terminal
	}
	return &e.sgsn
}

// tapOf returns the tap of a message's subscriber and interface. Only a subscriber who may cipher has any.
func (d *Decoder) tapOf(m *Message, create bool) *tap {
	if m.who == nil {
		return nil
	}
	own := &m.who.onGb
	if m.Link == Um {
		own = &m.who.onUm
	}
	if *own == nil && create {
		*own = &tap{ends: ends{llc.Link{Cipher: d.Session}, llc.Link{SGSN: true, Cipher: d.Session}}}
	}
	return *own
}

func (d *Decoder) learnVectors(g *gsup.Message) {
	for _, v := range g.Vectors() {
		keys := gea.KeysOf(v, v.RES != nil)
		d.vectors.put(v.RAND, &keys)
	}
}

// followChallenge takes the cipher that an Authentication and Ciphering Request orders.
func (d *Decoder) followChallenge(m *Message, request *nas.Message) {
	t := d.tapOf(m, request.Algorithm() != 0)
	if t == nil || !request.Has(nas.RAND) {
		return
	}
	rand := milenage.Block(request.Get(nas.RAND))
	cipher := d.Session
	if keys := d.vectors.get(rand); keys != nil {
		cipher = keys.Cipher(request.Algorithm())
	} else if d.Session == nil && d.Card != nil {
		cipher = gea.KeysOf(d.Card.Vector(rand, 0, 0), true).Cipher(request.Algorithm())
	}
	t.before = t.ends
	t.ends.terminal.Cipher = cipher
	t.ends.sgsn.Cipher = cipher
}

// followAttach begins a new link, which has no offset until a reset gives it one.
func (d *Decoder) followAttach(m *Message) {
	if t := d.tapOf(m, false); t != nil {
		t.before = t.ends
		t.ends.terminal.Reset(0)
		t.ends.sgsn.Reset(0)
	}
}

// followXID takes an XID frame from the SGSN, and reports whether it resets the link.
func (d *Decoder) followXID(m *Message, f *llc.Frame, raw []byte) bool {
	var trial llc.Link
	r, _ := trial.Receive(f, raw)
	if t := d.tapOf(m, trial.Offset() != 0); t != nil && r.Reset {
		t.before = t.ends
		t.ends.terminal.Reset(trial.Offset())
		t.ends.sgsn.Reset(trial.Offset())
	}
	return r.Reset
}

// decipher puts a frame's clear text in f, if the key is known.
func (d *Decoder) decipher(m *Message, f *llc.Frame, raw []byte, dir nas.Direction) {
	t := d.tapOf(m, d.Session != nil)
	if t == nil {
		return
	}
	for _, e := range []*ends{&t.ends, &t.before} {
		if _, err := e.receiver(dir).Receive(f, raw); err == nil {
			f.Ciphered = false
			d.field(m, "Ciphering", func() string { return "deciphered" })
			d.ciphered = raw
			d.deciphered = f.Append(d.deciphered[:0])
			return
		}
	}
}
