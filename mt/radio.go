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
	// overlap is how long a terminal still hears a modelled cell that it has left. The model makes
	// before it breaks, so frames that were queued there are not lost.
	overlap = time.Minute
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
	blocks

	link               llc.Link
	tlli               gsm.TLLI
	oldTLLI            gsm.TLLI  // still heard, until a frame comes to the new one
	undeciphered       int       // frames in a row
	lastFrame          node.Time // sent
	bytesUp, bytesDown uint64

	frameOut, burstOut []byte
	nasIn              nas.Message
}

type formerCell struct {
	addr  netip.AddrPort
	area  gsm.RAI
	until node.Time
	tlli  gsm.TLLI // with which the terminal left
	// link is nil until the terminal's own is reset. Then it is the one that the cell's last frames belong to.
	link *llc.Link
}

// Move takes the terminal to another cell, and tells the network as TS 23.060 §6.9 requires.
func (t *Terminal) Move(cell netip.Addr, done func(error)) {
	t.former = slices.DeleteFunc(t.former, func(f formerCell) bool { return f.until < t.env.Now() || f.addr == t.serving })
	t.former = append(t.former, formerCell{addr: t.serving, area: t.cell.RAI, until: t.env.Now().Add(overlap), tlli: t.tlli})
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
	t.leaveBlocks()
	t.noticeServer()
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
	if u.Packet {
		t.awaitOptions(u)
		return
	}
	t.dropBlocks()
	t.enterCell(u)
}

func (t *Terminal) enterCell(u *um.Burst) {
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
	if um.IsBlock(p.Data) {
		t.receiveBlock(p)
		return
	}
	if err := u.Decode(p.Data); err != nil {
		t.env.Malformed(err)
		return
	}
	switch {
	case u.Copy:
	case p.From != t.serving:
		t.overhear(p.From, &u)
	case u.Kind == um.SystemInfo:
		t.handleSystemInfo(&u)
	case u.Kind == um.Paging:
		t.handlePaging(u.Paged)
	case u.Kind == um.LLC && u.TLLI == um.Everyone:
		t.hearBroadcast(u.Frame)
		return // it changes nothing that there is to reconcile
	case u.Kind == um.LLC && t.answersTo(u.TLLI):
		t.bytesDown += uint64(len(u.Frame))
		t.handleFrame(u.TLLI, u.Frame)
	case u.Kind == um.LLC: // the terminal may have been in this cell before
		t.overhear(p.From, &u)
	}
	t.reconcile()
}

// hearBroadcast takes one that has come whole.
func (t *Terminal) hearBroadcast(frame []byte) {
	if t.wantsBroadcasts() {
		t.bytesDown += uint64(len(frame))
		t.handleBroadcast(frame)
	}
}

func (t *Terminal) wantsBroadcasts() bool { return t.state != Idle && t.state != Detaching }

// handlePaging is TS 24.008 §4.7.9.1. A page by IMSI says that the network has lost the terminal's record.
func (t *Terminal) handlePaging(id gsm.Identity) {
	switch {
	case t.state != Ready:
	case id.Kind == gsm.KindPTMSI && id.PTMSI == t.ptmsi:
		t.movedCell = true // any frame is an answer
	case id.IMSI() == t.config.IMSI:
		t.becomeIdle()
		t.forgetIdentity()
	}
}

// overhear takes a frame from a cell that the terminal has left.
func (t *Terminal) overhear(from netip.AddrPort, u *um.Burst) {
	i := slices.IndexFunc(t.former, func(f formerCell) bool { return f.addr == from && f.until >= t.env.Now() })
	if u.Kind != um.LLC || i < 0 {
		return
	}
	cell := t.former[i]
	isOnPresentLink := cell.link == nil && (t.answersTo(u.TLLI) || u.TLLI == cell.tlli)
	switch {
	case cell.link != nil && u.TLLI == cell.tlli:
		t.handleLeftover(cell.link, u.TLLI, u.Frame)
	case isOnPresentLink && cell.area != t.cell.RAI: // its SGSN may be another, which must not reset the link to the present one
		t.handleLeftover(&t.link, u.TLLI, u.Frame)
	case isOnPresentLink:
		t.bytesDown += uint64(len(u.Frame))
		t.handleFrame(u.TLLI, u.Frame)
	}
	// A frame of ours that was still queued there may have misled the SGSN.
	if u.TLLI == t.tlli && t.env.Now().Sub(t.lastFrame) > time.Second {
		t.movedCell = true
	}
}

func (t *Terminal) emit(u *um.Burst) {
	if !t.dark {
		t.burstOut = u.Append(t.burstOut[:0])
		t.air.Send(t.serving, t.burstOut)
	}
}
