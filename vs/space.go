package vs

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A space is the items that have numbers, or those that have names. It is the [scheme.Network] of the server that serves them.
type space struct {
	*databaseLink
	server scheme.Server
	// first is the database's ID for the space's number 0.
	first record.ID
}

func (l *databaseLink) newSpace(first record.ID) *space {
	s := &space{databaseLink: l, first: first}
	s.server = l.config.Scheme.NewServer(s)
	return s
}

func (l *databaseLink) spaceOf(named bool) *space {
	if !named {
		return l.numbers
	}
	if l.names == nil {
		l.names = l.newSpace(record.Unnumbered)
	}
	return l.names
}

func (s *space) port() uint16 {
	if s.first.IsNamed() {
		return cacheproto.NamesPort
	}
	return cacheproto.Port
}

// framed returns a message of the scheme as it travels.
func (s *space) framed(message []byte) []byte {
	if s.first.IsNamed() {
		return cacheproto.Escape(message)
	}
	return message
}

// Send implements [scheme.Network].
func (s *space) Send(to gsm.IMSI, message []byte) {
	if m := s.terminals[to]; m.reachable() {
		s.carrierOf(m, s.port()).Send(s.framed(message))
	}
}

// Fetch implements [scheme.Network].
func (s *space) Fetch(number scheme.ID, done func(scheme.Item, error)) {
	id := s.first + record.ID(number)
	if s.waiting >= maxFetches {
		s.Set(new(node.Timer), 0, func() { done(scheme.Item{ID: number}, scheme.ErrDatabase) })
		return
	}
	if s.fetching[id] == nil {
		s.fetching[id] = new(fetch)
		s.held[id] = struct{}{}
		if !s.renewal.Running() {
			s.renew()
		}
		s.conn.Tell(dblink.Fetch, id)
	}
	s.fetching[id].done = append(s.fetching[id].done, done)
	s.waiting++
}

// Forget implements [scheme.Network].
func (s *space) Forget(number scheme.ID) {
	id := s.first + record.ID(number)
	if _, ok := s.held[id]; ok && s.fetching[id] == nil {
		delete(s.held, id)
		s.conn.Tell(dblink.Forget, id)
	}
}
