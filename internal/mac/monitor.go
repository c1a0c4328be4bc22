package mac

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
)

// A Monitor follows the TBFs of one carrier as a third party, and joins their frames. The zero value is ready.
type Monitor struct {
	up, down [rlcmac.TFIs]*watched
	listener rlc.Listener
	// confirming has the uplink whose terminal is to name itself next on each timeslot.
	confirming [rlcmac.Timeslots]struct {
		flow  *watched
		frame rlcmac.FrameNumber
	}
}

type watched struct {
	rlc.Observer
	tlli gsm.TLLI // 0 until it is known
}

// An Overheard is a frame that a [Monitor] has joined. Its bytes are borrowed.
type Overheard struct {
	Uplink bool
	// TLLI is 0 if the assignment of the TBF was not seen.
	TLLI  gsm.TLLI
	Frame []byte
}

func (m *Monitor) flows(uplink bool) *[rlcmac.TFIs]*watched {
	if uplink {
		return &m.up
	}
	return &m.down
}

func (m *Monitor) flow(uplink bool, tfi uint8) *watched {
	w := &m.flows(uplink)[tfi]
	if *w == nil {
		*w = new(watched)
		if !uplink && tfi == rlc.BroadcastTFI { // unless an assignment says otherwise
			(*w).tlli = um.Everyone
		}
	}
	return *w
}

func (w *watched) giving(uplink bool, deliver func(Overheard)) func([]byte) {
	return func(frame []byte) { deliver(Overheard{uplink, w.tlli, frame}) }
}

func (m *Monitor) begin(uplink bool, tfi uint8, tlli gsm.TLLI, deliver func(Overheard)) *watched {
	w := m.flow(uplink, tfi)
	w.Restart(w.giving(uplink, deliver))
	w.tlli = tlli
	return w
}

// Common takes a message of the common channels, and returns whose it is, or 0.
func (m *Monitor) Common(message rr.Message, deliver func(Overheard)) gsm.TLLI {
	a, isAssignment := message.(*rr.Assignment)
	if !isAssignment || !a.HasTFI {
		return 0
	}
	return m.begin(!a.Downlink, a.TFI, a.TLLI, deliver).tlli
}

// Packet takes a block of a packet channel, as it was on the air and decoded. It returns whose that is, or 0.
func (m *Monitor) Packet(raw *um.Block, b *rlcmac.Block, deliver func(Overheard)) gsm.TLLI {
	switch c := b.Control.(type) {
	case nil:
		w := m.flow(b.Uplink, b.Data.TFI)
		if b.Data.HasTLLI {
			w.tlli = b.Data.TLLI
		}
		if w.tlli == um.Everyone {
			m.listener.Add(&b.Data, w.giving(b.Uplink, deliver))
		} else {
			w.Add(&b.Data, w.giving(b.Uplink, deliver))
		}
		return w.tlli
	case *rlcmac.UplinkAssignment:
		w := m.assign(assigned{uplink: true, to: c.To, hasTFI: c.HasTFI, tfi: c.TFI}, deliver)
		m.confirming[raw.Slot].flow = w
		m.confirming[raw.Slot].frame = (raw.Frame.Near(0) + rlcmac.PollDelay + rlcmac.Period(b.RRBP)).Frame()
		return w.tlli
	case *rlcmac.DownlinkAssignment:
		return m.assign(assigned{to: c.To, hasTFI: c.HasTFI, tfi: c.TFI, isNew: c.IsNew}, deliver).tlli
	case *rlcmac.ControlAck:
		if expected := m.confirming[raw.Slot]; expected.flow != nil && expected.frame == raw.Frame {
			m.rename(expected.flow, c.TLLI)
		}
		return c.TLLI
	case *rlcmac.UplinkAck:
		return m.flow(true, c.TFI).tlli
	case *rlcmac.DownlinkAck:
		return m.flow(false, c.TFI).tlli
	case *rlcmac.ResourceRequest:
		return m.resolve(c.From)
	case *rlcmac.AccessReject:
		return m.resolve(c.To)
	}
	return 0
}

func (m *Monitor) resolve(a rlcmac.Address) gsm.TLLI {
	if a.ByTLLI {
		return a.TLLI
	}
	return m.flow(!a.Downlink, a.TFI).tlli
}

// assigned is what the two assignments have in common.
type assigned struct {
	uplink, hasTFI, isNew bool
	to                    rlcmac.Address
	tfi                   uint8
}

// assign follows an assignment. One that is addressed to a TBF of its own direction moves that TBF, unless it says that it is new.
func (m *Monitor) assign(a assigned, deliver func(Overheard)) *watched {
	tlli := m.resolve(a.to)
	isToItself := !a.to.ByTLLI && a.to.Downlink != a.uplink
	if !a.hasTFI && !isToItself {
		return &watched{tlli: tlli}
	}
	if !a.hasTFI {
		a.tfi = a.to.TFI
	}
	if !isToItself || a.isNew {
		return m.begin(a.uplink, a.tfi, tlli, deliver)
	}
	flows := m.flows(a.uplink)
	flows[a.tfi], flows[a.to.TFI] = flows[a.to.TFI], flows[a.tfi]
	return flows[a.tfi]
}

// rename follows a terminal that confirms an uplink with a new TLLI, which then holds for its downlink too.
func (m *Monitor) rename(up *watched, tlli gsm.TLLI) {
	for _, down := range m.down {
		if down != nil && down.tlli == up.tlli && up.tlli != 0 {
			down.tlli = tlli
		}
	}
	up.tlli = tlli
}
