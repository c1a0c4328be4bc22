package trace

import (
	"fmt"
	"strings"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/record"
)

var ipaNames = map[byte]string{
	gsup.Ping: "Ping", gsup.Pong: "Pong", gsup.IdentityGet: "Identity Request", gsup.Identity: "Identity Response", gsup.IdentityAck: "Identity Ack",
}

func (d *Decoder) decodeIPA(m *Message, b []byte) error {
	f, err := gsup.DecodeFrame(b)
	if err != nil {
		return err
	}
	m.Link = Gr
	d.castBetween(m, d.IsServer(m.Dst.Port()), SGSN, HLR)
	if !f.IsGSUP() {
		m.Protocol = "IPA"
		m.Name = "IPA " + ipaNames[f.Kind]
		if f.Stream != gsup.StreamControl || ipaNames[f.Kind] == "" {
			m.Name = fmt.Sprintf("IPA stream 0x%02x kind 0x%02x", f.Stream, f.Kind)
		}
		return nil
	}
	g := &d.gsup
	err = g.Decode(f.Data)
	m.Protocol = "GSUP"
	m.Name = g.Type.String()
	if d.Name {
		m.Named = message.OfGSUP(g)
	}
	m.name(g.IMSI())
	d.elements(m, g.List)
	d.learnVectors(g)
	if procedure, ok := strings.CutSuffix(g.Type.Request().String(), " Request"); ok && g.Type != gsup.AuthFailureReport {
		m.step.procedure = procedure
		switch g.Type {
		case g.Type.Result():
			m.step.outcome = "accepted"
		case g.Type.Failure():
			m.step.outcome = "refused: " + gsup.Cause.Of(g.Get(gsup.Cause)).Text()
		}
	}
	return err
}

func (d *Decoder) decodeDatabase(m *Message, b []byte) error {
	var l dblink.Message
	if err := l.Decode(b); err != nil {
		return err
	}
	client := Writer
	if l.Kind == dblink.Hello {
		client = VS
	}
	d.castBetween(m, d.IsServer(m.Dst.Port()), client, DB)
	m.Link = Database
	m.Protocol = "DB"
	m.Name = l.Kind.String()
	if l.Kind.HasID() {
		d.item(m, l.ID)
	}
	if l.Version != 0 {
		d.number(m, "Version", l.Version)
	}
	return nil
}

// item notes an ID of either space.
func (d *Decoder) item(m *Message, id record.ID) {
	if id.IsNamed() {
		m.note("named")
	}
	if id != record.Unnumbered {
		d.number(m, "ID", uint64(id.Number()))
	}
}
