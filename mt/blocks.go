package mt

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// blocks is the terminal's state in a cell with RLC/MAC.
type blocks struct {
	mobile *mac.Mobile // nil in a modelled cell
	// named is the System Information 3 of a cell whose System Information 13 has yet to come.
	named *um.Burst
}

// awaitOptions begins to enter a cell with RLC/MAC. The terminal asks again until it has both messages.
func (t *Terminal) awaitOptions(systemInfo *um.Burst) {
	if t.camped {
		t.tune(t.serving.Addr())
	}
	named := *systemInfo
	t.named = &named
}

func (t *Terminal) leaveBlocks() {
	t.named = nil
	if t.mobile != nil {
		t.mobile.Leave()
	}
}

// dropBlocks is for a terminal that enters a modelled cell.
func (t *Terminal) dropBlocks() {
	t.leaveBlocks()
	t.mobile = nil
}

func (t *Terminal) receiveBlock(p node.Packet) {
	var block um.Block
	switch err := block.Decode(p.Data); {
	case err != nil:
		t.env.Malformed(err)
	case p.From != t.serving:
	case block.Channel == um.BCCH:
		t.handleOptions(&block)
	case t.mobile != nil:
		t.bytesDown += uint64(t.mobile.Receive(&block))
	}
}

// handleOptions takes System Information 13. Frames that were made for another routeing area are of no use in this one.
func (t *Terminal) handleOptions(block *um.Block) {
	message, _ := rr.Decode(block.Data)
	options, isOptions := message.(*rr.SystemInfo13)
	if !isOptions || t.named == nil {
		return
	}
	named := t.named
	t.named = nil
	if t.mobile == nil || named.Cell.RAI != t.cell.RAI {
		t.mobile = mac.NewMobile(t.env, packetTerminal{t})
	}
	t.mobile.Tune(block, *options)
	t.enterCell(named)
	t.reconcile()
}

// A packetTerminal is the terminal as its RLC/MAC sees it: the [mac.Terminal].
type packetTerminal struct{ *Terminal }

func (t packetTerminal) Transmit(block *um.Block) {
	t.bytesUp += uint64(len(block.Data))
	if !t.dark {
		t.burstOut = block.Append(t.burstOut[:0])
		t.air.Send(t.serving, t.burstOut)
	}
}

func (t packetTerminal) Show(f rlc.Frame) {
	t.emit(&um.Burst{Uplink: true, TLLI: f.TLLI, Frame: f.Data, Copy: true})
}

func (t packetTerminal) Deliver(tlli gsm.TLLI, frame []byte) {
	switch {
	case llc.IsDummy(frame):
	case tlli == um.Everyone:
		t.handleBroadcast(frame)
	case t.answersTo(tlli):
		t.handleFrame(tlli, frame)
	}
	t.reconcile()
}

func (t packetTerminal) Paged(id gsm.Identity) {
	t.handlePaging(id)
	t.reconcile()
}

func (t packetTerminal) TLLI() gsm.TLLI               { return t.tlli }
func (t packetTerminal) AnswersTo(tlli gsm.TLLI) bool { return t.answersTo(tlli) }
func (t packetTerminal) IsAttached() bool             { return t.wantsBroadcasts() }
