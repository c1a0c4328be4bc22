package rival

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// AS is the asynchronous stateful scheme of Kahol and others: the network remembers what each terminal holds.
func AS() scheme.Scheme { return stateful("as", false) }

// Agent is AS with that record kept by an agent, which follows its terminal from SGSN to SGSN.
func Agent() scheme.Scheme { return stateful("agent", true) }

func stateful(name string, mobile bool) scheme.Scheme {
	return scheme.Scheme{
		Name: name, AllUpdates: true,
		NewServer: func(net scheme.Network) scheme.Server {
			return &agency{net: net, mobile: mobile, agents: map[gsm.IMSI]*agent{}, holders: map[scheme.ID]map[*agent]bool{}}
		},
		NewClient: func(link scheme.Link) scheme.Client { return &ward{asker: newAsker(link), eager: mobile} },
	}
}

// maxHeld is how many items an agent tracks: the largest cache. It forgets its terminal beyond twice that.
const maxHeld = 1 << 17

// An agency is the network's half: all home location caches, or the agents of all stations.
type agency struct {
	net     scheme.Network
	mobile  bool
	agents  map[gsm.IMSI]*agent
	holders map[scheme.ID]map[*agent]bool
	// newcomers have migrated, and have yet to get their terminal's list. Every update may concern them.
	newcomers []*agent
}

// An agent is the record of one terminal. Its timestamps count its own messages.
type agent struct {
	imsi    gsm.IMSI
	station netip.Addr
	epoch   uint32
	time    uint64
	number  uint32 // of the newest request
	held    map[scheme.ID]bool
	// unconfirmed has the invalidations that were sent, with their timestamps: the paper's true flags.
	unconfirmed map[scheme.ID]uint64
}

func (s *agency) Receive(from gsm.IMSI, b []byte) {
	m, err := decode(b)
	if err != nil {
		s.net.Malformed(err)
		return
	}
	a := s.agentFor(from, m)
	if m.epoch == a.epoch {
		maps.DeleteFunc(a.unconfirmed, func(_ scheme.ID, sent uint64) bool { return sent <= m.time })
	}
	news := m.number > a.number || m.epoch != a.epoch
	switch {
	case m.kind == cacheproto.Holdings && slices.Contains(s.newcomers, a):
		s.settle(a, m.ids)
	case m.kind != cacheproto.Holdings && news: // a late copy may name as evicted what has been fetched again
		a.number = m.number
		for _, id := range m.ids {
			s.release(a, id)
		}
	}
	if m.kind != cacheproto.Fetch {
		s.tell(a, &message{kind: cacheproto.Notice, number: m.number})
		return
	}
	serve(s.net, m, func(answer *message) {
		a = s.agentFor(from, m)
		if answer.version != 0 {
			delete(a.unconfirmed, m.id)
			s.hold(a, m.id)
		}
		s.tell(a, answer)
	})
}

func (s *agency) agentFor(imsi gsm.IMSI, m *message) *agent {
	a, station := s.agents[imsi], s.net.Station(imsi)
	switch {
	case a == nil || len(a.held)+len(a.unconfirmed) > 2*maxHeld:
		s.end(a)
		a = &agent{imsi: imsi, station: station, epoch: s.net.Random(), held: map[scheme.ID]bool{}, unconfirmed: map[scheme.ID]uint64{}}
	case s.mobile && station.IsValid() && station != a.station && m.kind != cacheproto.Holdings:
		a = s.migrate(a, station)
	}
	s.agents[imsi] = a
	return a
}

// migrate makes the agent at the new station. It gets the unconfirmed invalidations from the old one, and the list from the terminal.
func (s *agency) migrate(old *agent, station netip.Addr) *agent {
	a := *old
	a.station = station
	a.held = map[scheme.ID]bool{}
	a.unconfirmed = maps.Clone(old.unconfirmed)
	s.end(old)
	s.newcomers = append(s.newcomers, &a)
	return &a
}

func (s *agency) settle(a *agent, list []scheme.ID) {
	s.newcomers = slices.DeleteFunc(s.newcomers, func(b *agent) bool { return b == a })
	for _, id := range list {
		if _, invalid := a.unconfirmed[id]; !invalid {
			s.hold(a, id)
		}
	}
}

func (s *agency) end(a *agent) {
	if a != nil {
		s.settle(a, nil)
		for id := range a.held {
			s.release(a, id)
		}
	}
}

func (s *agency) hold(a *agent, id scheme.ID) {
	if s.holders[id] == nil {
		s.holders[id] = map[*agent]bool{}
	}
	a.held[id] = true
	s.holders[id][a] = true
}

func (s *agency) release(a *agent, id scheme.ID) {
	delete(a.held, id)
	delete(s.holders[id], a)
	if len(s.holders[id]) == 0 {
		delete(s.holders, id)
	}
}

// tell sends a message with all that is unconfirmed, so that its timestamp vouches for everything before it.
func (s *agency) tell(a *agent, m *message) {
	a.time++
	m.flags |= timed
	m.epoch = a.epoch
	m.time = a.time
	m.ids = slices.Sorted(maps.Keys(a.unconfirmed))
	if slices.Contains(s.newcomers, a) {
		m.flags |= wantList
	}
	s.net.Send(a.imsi, m.bytes())
}

func (s *agency) Updated(id scheme.ID, commit func()) {
	commit()
	concerned := slices.AppendSeq(slices.Clone(s.newcomers), maps.Keys(s.holders[id]))
	slices.SortFunc(concerned, func(a, b *agent) int { return a.imsi.Compare(b.imsi) })
	for _, a := range slices.Compact(concerned) {
		s.release(a, id)
		a.unconfirmed[id] = a.time + 1
		s.tell(a, &message{kind: cacheproto.Notice})
	}
}

func (*agency) Online(gsm.IMSI) {}
