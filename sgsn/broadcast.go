package sgsn

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/qos"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/node"
)

const (
	maxBroadcasts = 2 * maxCells
	// sessionInterval is T11 of TS 48.018, between two session starts to a BSS.
	sessionInterval = time.Second
)

// A broadcast is an MBMS broadcast session (TS 23.246 §8.3). A service area code is a cell's
// identity, and 0 stands for every cell.
type broadcast struct {
	teid   gtp.TEID
	source gtp.TEID
	tmgi   []byte
	areas  []byte // two bytes a code

	starting []*link // the BSSs that have yet to answer
	retry    node.Timer
	started  func() // answers the source

	link llc.Link
	down sndcp.Sender
}

func (b *broadcast) covers(c *cell) bool {
	for code := range slices.Chunk(b.areas, 2) {
		if id := binary.BigEndian.Uint16(code); id == 0 || id == c.id.ID {
			return c.inService()
		}
	}
	return false
}

func (s *SGSN) startBroadcast(in *gtp.Incoming) {
	if old := s.broadcastNamed(in.Get(gtp.TagTMGI)); old != nil {
		old.retry.Stop()
		delete(s.broadcasts, old.teid)
	}
	if len(s.broadcasts) >= maxBroadcasts {
		s.gn.Refuse(in, gtp.NoResources)
		return
	}
	areas := in.Get(gtp.TagMBMSServiceArea) // a count less one, then the codes
	b := &broadcast{
		teid: s.newTEID(), source: in.Tunnel(gtp.TagTEIDControl), link: llc.Link{SGSN: true},
		tmgi: slices.Clone(in.Get(gtp.TagTMGI)), areas: slices.Clone(areas[1 : 3+2*int(areas[0])]),
	}
	s.broadcasts[b.teid] = b
	origin := in.Origin
	b.started = func() {
		b.started = nil
		s.gn.Reply(origin, b.source, gtp.RequestAccepted.IE(), s.gn.Recovery(),
			gtp.TagTEIDData.Tunnel(b.teid), gtp.TagTEIDControl.Tunnel(b.teid), s.gn.Self(), s.gn.Self())
	}
	s.startAt(b, s.linksOf(b))
}

func (s *SGSN) broadcastNamed(tmgi []byte) *broadcast {
	for _, b := range s.broadcasts {
		if slices.Equal(b.tmgi, tmgi) {
			return b
		}
	}
	return nil
}

func (s *SGSN) linksOf(b *broadcast) (links []*link) {
	for _, c := range s.cells {
		if b.covers(c) && !slices.Contains(links, c.link) {
			links = append(links, c.link)
		}
	}
	return links
}

// startAt starts a session at some BSSs. The source is answered when all have answered or been given up.
//
// The two lists of areas and the duration are empty, because Wireshark 4.0 loses its place after a
// value in any of them. The BSS needs none: each frame comes to it on its cell's BVC.
func (s *SGSN) startAt(b *broadcast, links []*link) {
	const broadcastService = 0
	b.starting = append(b.starting, links...)
	s.env.Repeat(&b.retry, sessionInterval, 3, func() {
		for _, l := range b.starting {
			s.sendGb(l, bssgp.Signalling, bssgp.New(bssgp.SessionStart,
				bssgp.TMGI.Of(b.tmgi),
				bssgp.AggregateQoS.Of(qos.BestEffort()),
				bssgp.ServiceAreas.Of([]byte{}),
				bssgp.MBMSAreaList.Of([]byte{}),
				bssgp.SessionDuration.Of([]byte{}),
				bssgp.SessionInfo.Uint(broadcastService),
				bssgp.TimeToData.Uint(0),
				bssgp.Repetition.Uint(0)))
		}
	}, func() { b.stillStarting(nil) })
	b.stillStarting(b.starting)
}

func (b *broadcast) stillStarting(links []*link) {
	b.starting = links
	if len(links) == 0 {
		b.retry.Stop()
		if b.started != nil {
			b.started()
		}
	}
}

func (s *SGSN) handleBroadcastStarted(l *link, p *bssgp.PDU) {
	if b := s.broadcastNamed(p.Get(bssgp.TMGI)); b != nil {
		b.stillStarting(slices.DeleteFunc(b.starting, func(m *link) bool { return m == l }))
	}
}

// resumeBroadcasts starts its sessions again at a cell that has been reset.
func (s *SGSN) resumeBroadcasts(c *cell) {
	for _, teid := range slices.Sorted(maps.Keys(s.broadcasts)) {
		if b := s.broadcasts[teid]; b.covers(c) && !slices.Contains(b.starting, c.link) {
			s.startAt(b, []*link{c.link})
		}
	}
}

// broadcast sends a packet once in each cell of a session.
func (s *SGSN) broadcast(b *broadcast, packet []byte) {
	b.down.Split(&s.segmentOut, sndcp.Broadcast, packet, llc.DefaultN201, func(segment []byte) {
		s.frameOut = b.link.AppendUI(s.frameOut[:0], llc.Data, segment)
		for _, c := range s.cells {
			if b.covers(c) {
				s.toCell(c, downlink{tmgi: b.tmgi, frame: s.frameOut, since: s.env.Now()})
			}
		}
	})
}

func (s *SGSN) handleBroadcastStop(in *gtp.Incoming) {
	b := s.broadcasts[in.TEID]
	if b == nil {
		s.gn.Refuse(in, gtp.NonExistent)
		return
	}
	s.stopBroadcast(b)
	s.gn.Reply(in.Origin, b.source, gtp.RequestAccepted.IE())
}

func (s *SGSN) stopBroadcasts() {
	for _, teid := range slices.Sorted(maps.Keys(s.broadcasts)) {
		s.stopBroadcast(s.broadcasts[teid])
	}
}

func (s *SGSN) stopBroadcast(b *broadcast) {
	b.retry.Stop()
	delete(s.broadcasts, b.teid)
	for _, l := range s.linksOf(b) {
		s.sendGb(l, bssgp.Signalling, bssgp.New(bssgp.SessionStop, bssgp.TMGI.Of(b.tmgi), bssgp.StopCause.Uint(0)))
	}
}
