package sgsn

import (
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// frameLifetime is how long a frame may wait, here and at the BSS together.
const frameLifetime = 10 * time.Second

// A downlink is an LLC frame on its way to a cell, through the terminal's bucket and then the cell's (TS 48.018 §8.2).
type downlink struct {
	to    *mobile
	tmgi  []byte // of a broadcast, which is to no terminal
	frame []byte
	// A UI frame gets its number only when it leaves, so that those dropped here leave no gap that would upset
	// the cipher's count. Until then sapi is set, and frame is only its information.
	sapi  llc.SAPI
	since node.Time
}

func (d downlink) size() int {
	if d.sapi != 0 {
		return len(d.frame) + llc.UIOverhead
	}
	return len(d.frame)
}

// lifetime returns what is left of it, in hundredths of a second.
func (d downlink) lifetime(now node.Time) uint32 {
	return uint32(max(0, frameLifetime-now.Sub(d.since)) / (10 * time.Millisecond))
}

func (s *SGSN) sendFrame(ms *mobile, frame []byte) {
	s.dispatch(llc.SAPIOf(frame), downlink{to: ms, frame: frame, since: s.env.Now()})
}

func (s *SGSN) dispatch(sapi llc.SAPI, d downlink) {
	if sapi == llc.GMM { // a procedure must not time out behind a download
		s.emit(d.to.cell, d)
	} else {
		s.toTerminal(d)
	}
}

func (s *SGSN) toTerminal(d downlink) {
	ms := d.to
	if s.flowOf(ms).admits(s.env.Now(), d.size()) {
		s.toCell(ms.cell, d)
	} else {
		ms.flow.hold(s.env, d)
	}
}

func (s *SGSN) toCell(c *cell, d downlink) {
	if c.flow.admits(s.env.Now(), d.size()) {
		s.emit(c, d)
	} else {
		c.flow.hold(s.env, d)
	}
}

func (s *SGSN) emit(c *cell, d downlink) {
	if !c.inService() {
		s.env.Drop("cell out of service")
		return
	}
	lifetime := bssgp.Lifetime.Uint(d.lifetime(s.env.Now()))
	ms := d.to
	if ms == nil {
		s.sendGb(c.link, c.bvci, bssgp.New(bssgp.DLMBMSUnitdata, lifetime, bssgp.TMGI.Of(d.tmgi), bssgp.LLC.Of(d.frame)))
		return
	}
	old := bssgp.TLLI.Uint(uint32(ms.knownAs))
	if ms.knownAs == 0 || ms.knownAs == ms.tlli {
		old.Value = nil
	}
	drx := bssgp.DRX.Of(ms.mm.DRX[:])
	if ms.mm.Capability == nil { // it has told us nothing of itself
		drx.Value = nil
	}
	s.sendGb(c.link, c.bvci, &bssgp.PDU{
		Type: bssgp.DLUnitdata, TLLI: ms.tlli, QoS: bssgp.DownlinkQoS,
		List: ie.List{lifetime, bssgp.RadioAccess.Of(ms.radioAccess), drx, bssgp.IMSI.Of(ms.identity), old, bssgp.LLC.Of(s.frameOf(d))},
	})
}

// frameOf numbers and ciphers a UI frame. The result holds until the next call.
func (s *SGSN) frameOf(d downlink) []byte {
	switch {
	case d.sapi == 0:
		return d.frame
	case d.sapi == llc.GMM && nas.GoesClear(d.frame):
		s.frameOut = d.to.link.AppendClear(s.frameOut[:0], d.sapi, d.frame)
	default:
		s.frameOut = d.to.link.AppendUI(s.frameOut[:0], d.sapi, d.frame)
	}
	return s.frameOut
}

// moveQueued sends after a terminal what waited for it in the cell that it has left. That cell's limits end with it.
func (s *SGSN) moveQueued(ms *mobile, old *cell) {
	waiting := slices.Concat(old.flow.take(ms), ms.flow.take(ms))
	ms.flow = nil
	ms.ownFlow = false
	old.release(ms)
	for _, d := range waiting {
		s.toTerminal(d)
	}
}

// discardQueued drops the frames that were cut to the sizes which a reset of their link ends.
func (s *SGSN) discardQueued(ms *mobile) {
	for range slices.Concat(ms.cell.flow.take(ms), ms.flow.take(ms)) {
		s.env.Drop("LLC is being reset")
	}
}

func (s *SGSN) handleFlowControl(c *cell, p *bssgp.PDU) {
	if p.Type == bssgp.MSFlow {
		s.sendGb(c.link, c.bvci, bssgp.New(bssgp.MSFlowAck, p.Echo(bssgp.TLLI), p.Echo(bssgp.Tag)))
		if ms := s.find(gsm.TLLI(p.Uint(bssgp.TLLI))); ms != nil && ms.cell == c {
			ms.ownFlow = true
			s.bucketOf(ms).set(s.env, p.Uint(bssgp.MSBucket), p.Uint(bssgp.LeakRate))
		}
		return
	}
	s.sendGb(c.link, c.bvci, bssgp.New(bssgp.FlowControlAck, p.Echo(bssgp.Tag)))
	c.defaultSize = p.Uint(bssgp.DefaultMSBucket)
	c.defaultRate = p.Uint(bssgp.DefaultMSRate)
	c.flow.set(s.env, p.Uint(bssgp.BVCBucket), p.Uint(bssgp.LeakRate))
	stopped := c.stopped
	c.stopped = nil
	for _, ms := range stopped {
		ms.stopped = false
		s.flowOf(ms)
	}
}

func (s *SGSN) bucketOf(ms *mobile) *shaper {
	if ms.flow == nil {
		ms.flow = &shaper{pass: func(d downlink) { s.toCell(ms.cell, d) }}
	}
	return ms.flow
}

// flowOf returns a terminal's bucket, which has its cell's default values unless the BSS has given it others.
func (s *SGSN) flowOf(ms *mobile) *shaper {
	c := ms.cell
	if ms.ownFlow || !c.flow.limited {
		return ms.flow
	}
	s.bucketOf(ms).set(s.env, c.defaultSize, c.defaultRate)
	if c.defaultRate == 0 && !ms.stopped && ms.phase == attached {
		ms.stopped = true
		c.stopped = append(c.stopped, ms)
	}
	return ms.flow
}

// release takes a terminal off the cell's list of those that are stopped.
func (c *cell) release(ms *mobile) {
	if ms.stopped {
		ms.stopped = false
		c.stopped = slices.DeleteFunc(c.stopped, func(other *mobile) bool { return other == ms })
	}
}
