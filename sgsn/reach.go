package sgsn

import (
	"cmp"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/node"
)

const (
	pagingInterval = 2 * time.Second // T3313
	pagingTries    = 3
	// reachableMargin is what the mobile reachable timer adds to the periodic one (TS 24.008 §11.2.2).
	reachableMargin = 4 * time.Minute

	// What waits for one terminal, and for all together.
	maxBufferedPackets = 256
	maxBufferedBytes   = 256 << 20
)

// reach is whether and how a terminal can be sent to (TS 23.060 §6.1.1). It is READY, with its
// cell known, for T3314 after each frame from it. Then it is STANDBY and must be paged. If it
// misses its periodic update as well, it is detached implicitly.
type reach struct {
	heard       node.Time
	lost        bool // the BSS has lost touch with it since then
	formerArea  gsm.RAI
	changedArea node.Time
	suspended   bool // in a circuit-switched call
	handing     bool // being handed to another SGSN
	timer       node.Timer
	paging      node.Timer
	buffer      []buffered
}

// A buffered is an IP packet of a context, or without one a GMM or SM message.
type buffered struct {
	context *context
	data    []byte
}

func (s *SGSN) isReady(ms *mobile) bool {
	return !ms.lost && s.env.Now().Sub(ms.heard) < s.config.Ready
}

// hear notes a frame from a terminal. Any frame is a cell update and answers a page.
func (s *SGSN) hear(ms *mobile, c *cell, tlli gsm.TLLI) {
	if ms.phase == departed {
		return
	}
	old := ms.cell
	ms.cell = c
	ms.heard = s.env.Now()
	ms.lost = false
	ms.paging.Stop()
	if ms.ptmsi != 0 && tlli == ms.ptmsi.Local() {
		ms.tlli = tlli
		ms.knownAs = 0
		if ms.phase == arriving {
			s.complete(ms)
		}
	}
	if old != c && ms.phase == attached {
		s.changeCell(ms, old)
	}
}

// changeCell tells the BSS that a terminal has left one of its cells (TS 48.018 §8.1).
func (s *SGSN) changeCell(ms *mobile, old *cell) {
	s.env.Count("cell update", "accepted")
	if old.id.RAI != ms.cell.id.RAI {
		ms.formerArea = old.id.RAI
		ms.changedArea = s.env.Now()
	}
	if old.link != nil {
		flush := bssgp.New(bssgp.FlushLL, bssgp.TLLI.Uint(uint32(ms.tlli)), bssgp.BVCI.Uint(uint32(old.bvci)))
		if old.link == ms.cell.link && old.id.RAI == ms.cell.id.RAI { // the BSS may move what it has queued
			flush.List = append(flush.List, bssgp.BVCI.Uint(uint32(ms.cell.bvci)))
		}
		s.sendGb(old.link, bssgp.Signalling, flush)
	}
	s.moveQueued(ms, old)
}

// handleRadioStatus makes a terminal STANDBY when its BSS cannot reach it (TS 48.018 §7.3).
func (s *SGSN) handleRadioStatus(c *cell, p *bssgp.PDU) {
	s.env.Count("bss report", p.Type.String())
	id, _ := gsm.DecodeIdentity(p.Get(bssgp.IMSI))
	ms := cmp.Or(s.find(gsm.TLLI(p.Uint(bssgp.TLLI))), s.byPTMSI[gsm.PTMSI(p.Uint(bssgp.PTMSI))], s.byIMSI[id.IMSI()])
	if ms != nil && ms.cell == c && ms.phase == attached && p.Has(bssgp.RadioCause) && p.Uint(bssgp.RadioCause) <= bssgp.PoorQuality {
		ms.lost = true
	}
}

// serve does what was waiting for a terminal to be heard.
func (s *SGSN) serve(ms *mobile) {
	if ms.phase == attached && !ms.handing {
		s.announce(ms)
	}
	s.flushBuffer(ms)
}

// watch detaches a terminal implicitly once it has been silent for too long (TS 23.060 §6.6).
func (s *SGSN) watch(ms *mobile) {
	left := ms.heard.Add(s.config.Ready + s.config.Periodic + reachableMargin).Sub(s.env.Now())
	if left > 0 {
		s.env.Set(&ms.timer, left, func() { s.watch(ms) })
		return
	}
	s.env.Count("detach", "implicit")
	s.log(ms, "detached implicitly")
	s.drop(ms)
}

// signal sends an encoded GMM or SM message.
func (s *SGSN) signal(ms *mobile, message []byte) {
	if ms.phase == arriving || ms.phase == gone || s.isReady(ms) {
		s.transmit(ms, llc.GMM, message)
	} else {
		s.hold(ms, nil, message)
	}
}

// canReceive reports whether a context's packets can go out now.
func (s *SGSN) canReceive(c *context) bool {
	ms := c.mobile
	return c.state == active && ms.phase == attached && !ms.suspended && !ms.handing && s.isReady(ms)
}

// hold buffers what cannot be sent yet, and pages the terminal if that is why.
func (s *SGSN) hold(ms *mobile, c *context, data []byte) {
	if len(ms.buffer) >= maxBufferedPackets || s.buffered+len(data) > maxBufferedBytes {
		s.env.Drop("downlink buffer full")
	} else {
		ms.buffer = append(ms.buffer, buffered{c, slices.Clone(data)})
		s.buffered += len(data)
	}
	s.pageIfNeeded(ms)
}

func (s *SGSN) pageIfNeeded(ms *mobile) {
	if len(ms.buffer) == 0 || ms.phase == arriving || ms.suspended || ms.handing || s.isReady(ms) || ms.paging.Running() {
		return
	}
	s.env.Count("paging", "started")
	s.env.Repeat(&ms.paging, pagingInterval, pagingTries, func() { s.page(ms) }, func() {
		s.env.Count("paging", "unanswered")
		s.discardBuffer(ms)
		s.reportAbsent(ms)
	})
}

// page asks each BSS of the terminal's routeing area to call it (TS 23.060 §8.1.4).
func (s *SGSN) page(ms *mobile) {
	var asked []*link
	for _, c := range s.cells {
		if c.id.RAI != ms.cell.id.RAI || !c.inService() || slices.Contains(asked, c.link) {
			continue
		}
		asked = append(asked, c.link)
		s.sendGb(c.link, bssgp.Signalling, bssgp.New(bssgp.PagingPS,
			bssgp.IMSI.Of(ms.imsi.Identity().Append(nil)),
			bssgp.DRX.Of(ms.mm.DRX[:]),
			bssgp.RAI.Of(c.id.RAI.Append(nil)),
			bssgp.QoS.Of(bssgp.DownlinkQoS[:]),
			bssgp.PTMSI.Uint(uint32(ms.ptmsi))))
	}
}

// takeBuffer empties a terminal's buffer.
func (s *SGSN) takeBuffer(ms *mobile) []buffered {
	buffer := ms.buffer
	for _, b := range buffer {
		s.buffered -= len(b.data)
	}
	ms.buffer = nil
	return buffer
}

// unhold takes a GMM or SM message out of a terminal's buffer.
func (s *SGSN) unhold(ms *mobile, message []byte) {
	ms.buffer = slices.DeleteFunc(ms.buffer, func(b buffered) bool {
		isIt := b.context == nil && slices.Equal(b.data, message)
		if isIt {
			s.buffered -= len(b.data)
		}
		return isIt
	})
}

// flushBuffer tries again to send what is buffered.
func (s *SGSN) flushBuffer(ms *mobile) {
	for _, b := range s.takeBuffer(ms) {
		if b.context == nil {
			s.signal(ms, b.data)
		} else {
			s.relayDown(b.context, b.data)
		}
	}
}

func (s *SGSN) discardBuffer(ms *mobile) {
	ms.paging.Stop()
	for range s.takeBuffer(ms) {
		s.env.Drop("terminal not reachable")
	}
}

// handleSuspension stops or restarts the downlink for a circuit-switched call (TS 23.060 §16.2.1).
func (s *SGSN) handleSuspension(l *link, p *bssgp.PDU) {
	ack := p.Type + 1
	nack := p.Type + 2
	answer := bssgp.New(ack, p.Echo(bssgp.TLLI), p.Echo(bssgp.RAI))
	ms := s.find(gsm.TLLI(p.Uint(bssgp.TLLI)))
	if ms == nil || ms.phase != attached {
		answer.Type = nack
		answer.List = append(answer.List, bssgp.Cause.Uint(bssgp.CauseUnknownMS))
		s.sendGb(l, bssgp.Signalling, answer)
		return
	}
	ms.suspended = p.Type == bssgp.Suspend
	if ms.suspended {
		answer.List = append(answer.List, bssgp.SuspendReference.Uint(0))
		ms.paging.Stop()
	}
	s.sendGb(l, bssgp.Signalling, answer)
	s.flushBuffer(ms)
}
