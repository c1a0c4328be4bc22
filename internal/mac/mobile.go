package mac

import (
	"errors"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// A Terminal is what a [Mobile] needs of the layers around it. Bytes are borrowed.
type Terminal interface {
	// Transmit puts a block on the air, and Show the copy of a whole frame.
	Transmit(*um.Block)
	Show(rlc.Frame)
	// Deliver takes a frame, which is to [um.Everyone] if it was broadcast.
	Deliver(tlli gsm.TLLI, frame []byte)
	Paged(gsm.Identity)
	// TLLI returns the newest of those that the terminal answers to.
	TLLI() gsm.TLLI
	AnswersTo(gsm.TLLI) bool
	// IsAttached reports whether the terminal listens to broadcasts.
	IsAttached() bool
}

// A Mobile is the RLC/MAC of a terminal.
type Mobile struct {
	env      *node.Env
	terminal Terminal

	tuned   bool
	options rr.SystemInfo13
	arfcn   uint16
	latest  moment    // of the last block that was heard
	heardAt node.Time // when its period ended
	answers []*answer

	queue    rlc.Queue
	progress node.Time // when the queue last began to fill, or moved
	access   access
	up       *mobileUplink
	down     *mobileDownlink
	listener rlc.Listener

	out []byte
}

// A moment is the place of a block in time. The common channels come before the packet channels.
type moment struct {
	period rlcmac.Period
	order  uint8
}

func (a moment) isAfter(b moment) bool {
	return a.period > b.period || a.period == b.period && a.order > b.order
}

// An answer is an uplink block that the network has asked for.
type answer struct {
	period rlcmac.Period
	slot   uint8
	timer  node.Timer
}

// NewMobile returns one that is in no cell.
func NewMobile(env *node.Env, t Terminal) *Mobile { return &Mobile{env: env, terminal: t} }

// Tune enters the cell from which a block of system information has just come.
func (m *Mobile) Tune(block *um.Block, options rr.SystemInfo13) {
	m.Leave()
	m.tuned = true
	m.options = options
	m.arfcn = block.ARFCN
	m.latest = moment{period: block.Frame.Near(0)}
	m.heardAt = m.env.Now()
	m.seekUplink()
}

// Leave releases the TBFs without a word, as a change of cell does (§5.5.1.1). Frames that wait are kept.
func (m *Mobile) Leave() {
	m.tuned = false
	m.access.stop()
	m.releaseUplink()
	m.releaseDownlink()
	for _, a := range m.answers {
		a.timer.Stop()
	}
	m.answers = nil
	m.listener = rlc.Listener{}
}

// Send queues a frame.
func (m *Mobile) Send(f rlc.Frame) {
	if !hasRoom(&m.queue, f) {
		m.env.Drop("radio queue full")
		return
	}
	if m.queue.Len() == 0 {
		m.progress = m.env.Now()
	}
	m.queue.Push(f)
	m.seekUplink()
}

// Receive takes a block of the cell. It returns its size if the terminal was listening, and otherwise 0.
func (m *Mobile) Receive(block *um.Block) int {
	if !m.tuned || block.Uplink || !m.keepTime(block) {
		return 0
	}
	if !block.Channel.IsPacket() {
		m.receiveCommon(block)
	} else if !m.receivePacket(block) {
		return 0
	}
	m.seekUplink()
	return len(block.Data)
}

// keepTime sets the terminal's clock by a block, unless that comes out of turn.
func (m *Mobile) keepTime(block *um.Block) bool {
	at := moment{period: block.Frame.Near(m.now())}
	if block.Channel.IsPacket() {
		at.order = 1 + block.Slot
	}
	if !at.isAfter(m.latest) && m.env.Now().Sub(m.heardAt) < silence {
		m.env.Drop("block out of turn")
		return false
	}
	m.latest = at
	m.heardAt = m.env.Now()
	return true
}

// now returns the period that is under way.
func (m *Mobile) now() rlcmac.Period {
	return m.latest.period + 1 + rlcmac.PeriodAt(m.env.Now().Sub(m.heardAt))
}

func (m *Mobile) receiveCommon(block *um.Block) {
	message, err := rr.Decode(block.Data)
	if err != nil && !errors.Is(err, rr.ErrOther) {
		m.env.Malformed(err)
	}
	switch message := message.(type) {
	case *rr.Paging:
		m.terminal.Paged(message.Identity)
	case *rr.Reject:
		m.handleReject(message)
	case *rr.Assignment:
		if message.Downlink {
			m.handleImmediateDownlink(message)
		} else {
			m.handleImmediateUplink(message)
		}
	}
}

func (m *Mobile) receivePacket(block *um.Block) (heard bool) {
	var b rlcmac.Block
	err := b.Decode(block.Data, false)
	isBroadcast := err == nil && b.Control == nil && m.options.MBMS && b.Data.TFI == rlc.BroadcastTFI
	isBroadcast = isBroadcast && m.terminal.IsAttached()
	if !isBroadcast && !m.listensTo(block.Slot) {
		return false
	}
	switch {
	case err != nil:
		m.env.Malformed(err)
	case isBroadcast:
		m.listener.Add(&b.Data, func(frame []byte) { m.terminal.Deliver(um.Everyone, frame) })
	case b.Control == nil:
		m.handleData(&b, block.Slot)
	default:
		m.handleControl(&b, block.Slot)
	}
	m.handleUSF(b.USF, block.Slot)
	return true
}

func (m *Mobile) listensTo(slot uint8) bool {
	return m.up != nil && m.up.slots.Has(slot) || m.down != nil && m.down.slots.Has(slot) || m.access.slots.Has(slot)
}

func (m *Mobile) handleControl(b *rlcmac.Block, slot uint8) {
	var tlli gsm.TLLI
	isOurs := false
	switch message := b.Control.(type) {
	case *rlcmac.UplinkAck:
		tlli, isOurs = m.handleUplinkAck(message)
	case *rlcmac.UplinkAssignment:
		tlli, isOurs = m.handleUplinkAssignment(message)
	case *rlcmac.DownlinkAssignment:
		tlli, isOurs = m.handleDownlinkAssignment(message)
	case *rlcmac.AccessReject:
		tlli, isOurs = m.handleAccessReject(message)
	}
	if isOurs && b.Poll {
		m.answerAt(m.polled(b), slot, func() rlcmac.Message { return &rlcmac.ControlAck{TLLI: tlli} })
	}
}

// addressee returns the TLLI that an address stands for, if it is one of the terminal's.
func (m *Mobile) addressee(a rlcmac.Address) (gsm.TLLI, bool) {
	switch {
	case m.up != nil && m.up.contending: // the TBF may be another terminal's (§7.1.2.3)
	case a.ByTLLI:
		return a.TLLI, m.terminal.AnswersTo(a.TLLI) || m.queue.Len() > 0 && m.queue.TLLI() == a.TLLI
	case a.Downlink && m.down != nil:
		return m.down.tlli, a.TFI == m.down.tfi
	case !a.Downlink && m.up != nil:
		return m.up.sender.TLLI(), a.TFI == m.up.tfi
	}
	return 0, false
}

// polled returns the period in which the block that has just come wants its answer.
func (m *Mobile) polled(b *rlcmac.Block) rlcmac.Period {
	return m.latest.period + rlcmac.PollDelay + rlcmac.Period(b.RRBP)
}

// maxAnswers is more than the polls that eight timeslots can have open.
const maxAnswers = 64

// answerAt sends a control message when a period begins, and makes it only then.
func (m *Mobile) answerAt(period rlcmac.Period, slot uint8, message func() rlcmac.Message) {
	if len(m.answers) == maxAnswers {
		m.env.Drop("too many polls")
		return
	}
	a := &answer{period: period, slot: slot}
	m.answers = append(m.answers, a)
	m.env.Set(&a.timer, time.Duration(period-m.now())*rlcmac.PeriodTime, func() {
		m.answers = slices.DeleteFunc(m.answers, func(other *answer) bool { return other == a })
		m.transmit(period, slot, &rlcmac.Block{Uplink: true, Control: message()})
		m.seekUplink()
	})
}

func (m *Mobile) transmit(period rlcmac.Period, slot uint8, b *rlcmac.Block) {
	m.out = b.Append(m.out[:0])
	m.emit(um.Block{Channel: um.PacketChannel(m.out), Slot: slot, Frame: period.Frame(), Data: m.out})
}

func (m *Mobile) emit(block um.Block) {
	block.Uplink = true
	block.ARFCN = m.arfcn
	m.terminal.Transmit(&block)
}
