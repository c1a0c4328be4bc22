package rival

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// None is the baseline: every read goes to the database.
func None() scheme.Scheme {
	return scheme.Scheme{
		Name:      "none",
		NewServer: func(net scheme.Network) scheme.Server { return relay{net} },
		NewClient: func(link scheme.Link) scheme.Client { return newAsker(link) },
	}
}

type relay struct{ net scheme.Network }

func (s relay) Receive(from gsm.IMSI, b []byte) {
	if m, err := decode(b); err != nil {
		s.net.Malformed(err)
	} else {
		serve(s.net, m, func(answer *message) { s.net.Send(from, answer.bytes()) })
	}
}

func (relay) Updated(_ scheme.ID, commit func()) { commit() }
func (relay) Online(gsm.IMSI)                    {}

// An asker sends requests until they are answered. It is the whole client of none, and a part of each other.
type asker struct {
	link    scheme.Link
	number  uint32
	pending map[uint32]func(*message)
}

func newAsker(link scheme.Link) *asker {
	return &asker{link: link, number: link.Random() % (1 << 13), pending: map[uint32]func(*message){}} // two bytes, and another start in each life
}

func (a *asker) ask(m *message, answered func(*message), giveUp func(error)) {
	a.number++
	m.number = a.number
	stop := a.link.Insist(m.bytes(), func(err error) {
		delete(a.pending, m.number)
		giveUp(err)
	})
	a.pending[m.number] = func(answer *message) {
		delete(a.pending, m.number)
		stop()
		answered(answer)
	}
}

func failing(done func(scheme.Result)) func(error) {
	return func(err error) { done(scheme.Result{Err: err}) }
}

func (a *asker) Get(id scheme.ID, done func(scheme.Result)) {
	a.ask(&message{kind: cacheproto.Fetch, flags: named, id: id}, func(m *message) { done(m.result(id)) }, failing(done))
}

func (a *asker) Receive(b []byte) {
	if m, err := decode(b); err != nil {
		a.link.Malformed(err)
	} else if answered := a.pending[m.number]; answered != nil {
		answered(m)
	}
}

func (*asker) Wake()             {}
func (*asker) Leave(done func()) { done() }

// local answers a read from the cache, if the item is there with a true mark.
func (a *asker) local(id scheme.ID, done func(scheme.Result)) bool {
	e := a.link.Cache().Use(id)
	if e == nil || !e.Mark {
		return false
	}
	done(scheme.Result{Item: e.Item, Source: scheme.FromTerminal})
	return true
}

func (a *asker) distrustAll() {
	for e := range a.link.Cache().All() {
		e.Mark = false
	}
}
