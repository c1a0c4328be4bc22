package recording

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A Subscriber is what a conversation shows of one.
type Subscriber struct {
	// IMSI is that of a test subscriber, if the capture does not have the real one.
	IMSI gsm.IMSI
	// Presumed says that it was attached before the capture began: at SGSN, in the routeing area Home if that is not nil.
	Presumed bool
	SGSN     netip.Addr
	Home     []byte
	// Known says that the recorded HLR had it, and WrongKey that its authentication was rejected.
	Known, WrongKey bool
	// Equipment has its IMEI and IMEISV as mobile identities.
	Equipment map[gsm.IdentityKind][]byte
	MSISDN    string
	Contexts  []*Context

	challenge, response []byte
}

// A Context is what a conversation shows of a PDP context.
type Context struct {
	Subscriber *Subscriber
	// A presumed context gets an NSAPI and a TI that are free, where the capture does not have its own.
	NSAPI   gsm.NSAPI
	TI      nas.TI
	APN     gsm.APN
	Address gsm.PDPAddress
	// Presumed says that it was made before the capture began.
	Presumed bool
	// Near and Far are the nodes of its first message.
	Near, Far netip.Addr

	hasTI bool
}

func (c *Conversation) findOwners() {
	subscribers := map[trace.Who]*Subscriber{}
	contexts := map[*trace.Session]*Context{}
	for _, m := range c.Messages {
		who := m.who.Now()
		if m.session != nil {
			who = cmp.Or(m.session.Who.Now(), who)
		}
		m.Context = contexts[m.session]
		m.Subscriber = subscribers[who]
		switch {
		case m.Context != nil:
			m.Subscriber = m.Context.Subscriber
		case m.Subscriber == nil && (who != trace.Who{} || m.session != nil):
			m.Subscriber = c.addSubscriber(who.IMSI, m)
		}
		if (who != trace.Who{}) {
			subscribers[who] = m.Subscriber
		}
		if m.Context == nil && m.session != nil {
			m.Context = c.addContext(m)
			contexts[m.session] = m.Context
		}
		if m.Subscriber != nil {
			m.Subscriber.study(m)
		}
	}
}

func (c *Conversation) addSubscriber(imsi gsm.IMSI, first *Message) *Subscriber {
	s := &Subscriber{IMSI: imsi, SGSN: first.Far().Addr(), Equipment: map[gsm.IdentityKind][]byte{}}
	if first.link == trace.Gn {
		s.SGSN = first.Near().Addr()
	}
	c.Subscribers = append(c.Subscribers, s)
	return s
}

func (c *Conversation) addContext(first *Message) *Context {
	s := first.session
	own := &Context{
		Subscriber: first.Subscriber, NSAPI: s.NSAPI, APN: s.APN, Address: s.Address,
		Near: first.Near().Addr(), Far: first.Far().Addr(),
	}
	if s.TI != nil {
		own.TI = *s.TI
		own.hasTI = true
	}
	first.Subscriber.Contexts = append(first.Subscriber.Contexts, own)
	c.Contexts = append(c.Contexts, own)
	return own
}

func (s *Subscriber) study(m *Message) {
	for _, value := range [][]byte{m.Get(nas.Identity), m.Get(nas.IMEISV)} {
		if id, _ := gsm.DecodeIdentity(value); id.Kind == gsm.KindIMEI || id.Kind == gsm.KindIMEISV {
			s.Equipment[id.Kind] = value
		}
	}
	if digits := gsm.Digits(m.Get(message.Element(gtp.TagIMEI))); len(digits) == len("0123456789012345") {
		s.Equipment[gsm.KindIMEISV] = gsm.Identity{Kind: gsm.KindIMEISV, Digits: digits}.Append(nil)
	}
	if number := m.Get(message.Element(gtp.TagMSISDN)); number != nil {
		s.MSISDN = gsm.Digits(number[1:])
	}
	switch {
	case m.IsNAS(nas.AuthRequest):
		s.Known = true
		s.challenge = m.Get(nas.RAND)
		s.response = nil
	case m.IsNAS(nas.AuthResponse):
		s.response = m.Get(nas.RES)
	case m.IsNAS(nas.AttachAccept, nas.AuthReject):
		s.Known = true
		s.WrongKey = m.IsNAS(nas.AuthReject)
	}
}

// Fits reports whether some keys make the subscriber's last response, if the capture has one.
func (s *Subscriber) Fits(keys *milenage.Keys) bool {
	if s.challenge == nil || s.response == nil {
		return true
	}
	v := keys.Vector(milenage.Block(s.challenge), 0, 0)
	return slices.Equal(s.response, v.RES[:4]) || slices.Equal(s.response, v.SRES[:])
}

// testIMSI returns the nth stand-in, from 0. The first thousand are subscribers of the default network, from its last one down.
func testIMSI(n int) gsm.IMSI {
	const inDefaultNetwork = 1000
	serial := n + 1
	if n < inDefaultNetwork {
		serial = inDefaultNetwork - n
	}
	imsi, _ := gsm.ParseIMSI(fmt.Sprintf("00101%010d", serial)) // it has 15 digits
	return imsi
}

func (c *Conversation) nameTheNameless() {
	c.taken = map[gsm.IMSI]bool{}
	for _, s := range c.Subscribers {
		c.taken[s.IMSI] = true
	}
	for _, s := range c.Subscribers {
		if !s.IMSI.IsValid() {
			s.IMSI = c.StandIn()
		}
	}
}

// StandIn returns a test subscriber that the conversation has not used.
func (c *Conversation) StandIn() gsm.IMSI {
	for {
		imsi := testIMSI(c.standIns)
		c.standIns++
		if !c.taken[imsi] {
			return imsi
		}
	}
}
