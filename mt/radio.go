package mt

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

const (
	campRetry = 500 * time.Millisecond
	campTries = 16
	// overlap is how long a terminal still hears a cell that it has left. The model makes before
	// it breaks, so frames that were queued there are not lost.
	overlap = time.Minute
	// repeatTime is how long a frame like an earlier one is taken for a copy of it. An SGSN that has
	// no record of us sends the same frame each time that it tells us so.
	repeatTime = 3 * time.Second
)

// radio is the terminal's layers up to LLC.
type radio struct {
	air     node.Socket
	serving netip.AddrPort
	former  []formerCell
	dark    bool // out of coverage, which the layers above do not know

	camped    bool
	cell      gsm.Cell
	mark      uint16
	movedCell bool // the SGSN has yet to hear us in this cell
	camping   node.Timer

	link               llc.Link
	tlli               gsm.TLLI
	oldTLLIs           [2]gsm.TLLI // newest first
	lastFrame          node.Time   // sent
	lastNews           node.Time   // received, and no repeat
	bytesUp, bytesDown uint64

	frameOut, burstOut []byte
	nasIn              nas.Message
}

type formerCell struct {
	addr  netip.AddrPort
	until node.Time
}

// Move takes the terminal to another cell, and tells the network as TS 23.060 §6.9 requires.
func (t *Terminal) Move(cell netip.Addr, done func(error)) {
	t.former = slices.DeleteFunc(t.former, func(f formerCell) bool { return f.until < t.env.Now() || f.addr == t.serving })
	t.former = append(t.former, formerCell{t.serving, t.env.Now().Add(overlap)})
	t.tune(cell)
	if t.dark {
		done(nil)
		return
	}
	t.await(t.settled, done)
}

// Lose takes the terminal out of coverage. Neither it nor the network is told.
func (t *Terminal) Lose() { t.dark = true }

// Regain ends [Terminal.Lose]. The terminal finds its cell again.
func (t *Terminal) Regain(done func(error)) {
	t.dark = false
	t.backoff.Stop()
	t.tune(t.serving.Addr())
	t.await(t.settled, done)
}

// tune asks a cell to name itself, until it does.
func (t *Terminal) tune(cell netip.Addr) {
	t.serving = netip.AddrPortFrom(cell, um.Port)
	t.camped = false
	t.cache.notice()
	t.env.Repeat(&t.camping, campRetry, campTries, t.camp, func() {
		t.tune(cell)
		t.failWaiters(fmt.Errorf("no cell in service at %v: are its BSS and its SGSN running?", cell))
	})
}

func (t *Terminal) camp() { t.emit(&um.Burst{Kind: um.Camp, Uplink: true}) }

// stayCamped reminds the cell of a terminal that has been silent. It stands for listening to the broadcast channel.
func (t *Terminal) stayCamped() {
	t.env.Set(&t.camping, um.CampInterval, t.stayCamped)
	if t.env.Now().Sub(t.lastFrame) >= um.CampInterval {
		t.camp()
	}
}

func (t *Terminal) handleSystemInfo(u *um.Burst) {
	if t.camped && u.Cell == t.cell && u.Mark == t.mark {
		return
	}
	t.camped = true
	t.cell = u.Cell
	t.mark = u.Mark
	t.movedCell = true
	t.env.Set(&t.camping, um.CampInterval, t.stayCamped)
	t.restartProcedure()
}

func (t *Terminal) receiveUm(p node.Packet) {
	var u um.Burst
	if t.dark {
		return
	}
	if err := u.Decode(p.Data); err != nil {
		t.env.Malformed(err)
		return
	}
	switch {
	case p.From != t.serving:
		t.overhear(p.From, &u)
	case u.Kind == um.SystemInfo:
		t.handleSystemInfo(&u)
	case u.Kind == um.Paging:
		if t.state == Ready && (u.Paged.PTMSI == t.ptmsi || u.Paged.IMSI() == t.config.IMSI) {
			t.movedCell = true // any frame is an answer
		}
	case u.Kind == um.LLC && u.TLLI == um.Everyone:
		t.handleBroadcast(u.Frame)
	case u.Kind == um.LLC:
		t.handleFrame(u.TLLI, u.Frame)
	}
	t.reconcile()
}

// overhear takes a frame from a cell that the terminal has left.
func (t *Terminal) overhear(from netip.AddrPort, u *um.Burst) {
	inReach := func(f formerCell) bool { return f.addr == from && f.until >= t.env.Now() }
	if u.Kind != um.LLC || !slices.ContainsFunc(t.former, inReach) {
		return
	}
	t.handleFrame(u.TLLI, u.Frame)
	// A frame of ours that was still queued there may have misled the SGSN.
	if u.TLLI == t.tlli && t.env.Now().Sub(t.lastFrame) > time.Second {
		t.movedCell = true
	}
}

func (t *Terminal) handleFrame(tlli gsm.TLLI, raw []byte) {
	if tlli != t.tlli && !slices.Contains(t.oldTLLIs[:], tlli) {
		return
	}
	t.bytesDown += uint64(len(raw))
	var f llc.Frame
	if err := f.Decode(raw); err != nil {
		t.env.Malformed(err)
		return
	}
	if t.env.Now().Sub(t.lastNews) > repeatTime {
		t.link.Forget()
	}
	t.link.Peer = uint32(tlli)
	news, answer, err := t.link.Receive(&f, raw)
	if news {
		t.lastNews = t.env.Now()
	}
	switch {
	case err != nil:
		t.env.Malformed(err)
	case answer != nil:
		t.sendFrame(answer)
	case news && f.SAPI == llc.GMM:
		t.handleNAS(f.Info, tlli == t.tlli)
	case news && f.SAPI.IsUser():
		t.handleSegment(tlli, f.Info)
	}
}

func (t *Terminal) useTLLI(tlli gsm.TLLI) {
	if tlli != t.tlli {
		t.oldTLLIs = [2]gsm.TLLI{t.tlli, t.oldTLLIs[0]}
		t.tlli = tlli
	}
}

func (t *Terminal) send(m *nas.Message) {
	t.lastSignal = t.env.Now()
	t.transmit(llc.GMM, m.Append(nil, nas.Uplink))
}

func (t *Terminal) transmit(sapi llc.SAPI, info []byte) {
	t.frameOut = t.link.AppendUI(t.frameOut[:0], sapi, info)
	t.sendFrame(t.frameOut)
}

// sendEmpty is a cell update, or the answer to a page: a UI frame with no information. Unlike a NULL
// frame it needs no agreement with the network.
func (t *Terminal) sendEmpty() { t.transmit(llc.GMM, nil) }

func (t *Terminal) sendFrame(frame []byte) {
	t.lastFrame = t.env.Now()
	t.movedCell = false
	t.bytesUp += uint64(len(frame))
	t.emit(&um.Burst{Uplink: true, TLLI: t.tlli, Frame: frame})
}

func (t *Terminal) emit(u *um.Burst) {
	if !t.dark {
		t.burstOut = u.Append(t.burstOut[:0])
		t.air.Send(t.serving, t.burstOut)
	}
}
