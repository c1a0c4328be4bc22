package mt

import (
	"errors"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/um"
)

// maxUndeciphered is how many frames in a row may fail to decipher before the terminal attaches again.
const maxUndeciphered = 8

func (t *Terminal) answersTo(tlli gsm.TLLI) bool { return tlli == t.tlli || tlli == t.oldTLLI }

// useTLLI changes the TLLI of the link, whose numbers go on (TS 44.064 §8.3.2).
func (t *Terminal) useTLLI(tlli gsm.TLLI) {
	if tlli != t.tlli {
		t.oldTLLI = t.tlli
		t.tlli = tlli
	}
}

// newLink gives up the link with its TLLIs and its key, and begins another (§8.3.1).
func (t *Terminal) newLink(tlli gsm.TLLI) {
	t.leaveBehind(t.link)
	t.link = llc.Link{}
	t.tlli = tlli
	t.oldTLLI = tlli
	t.undeciphered = 0
}

// leaveBehind keeps a link that has ended for the cells that may still have frames of it.
func (t *Terminal) leaveBehind(link llc.Link) {
	for i := range t.former {
		if t.former[i].link == nil {
			t.former[i].link = &link
		}
	}
}

func (t *Terminal) handleFrame(tlli gsm.TLLI, raw []byte) {
	var f llc.Frame
	if err := f.Decode(raw); err != nil {
		t.env.Malformed(err)
		return
	}
	if t.link.Cipher != nil && !f.Ciphered && needsCipher(&f) {
		t.env.Drop("frame is not ciphered")
		return
	}
	if tlli == t.tlli { // TS 24.008 §4.7.1.5
		t.oldTLLI = tlli
	}
	r, err := t.receive(&f, raw)
	switch {
	case errors.Is(err, llc.ErrCiphered):
		t.handleUndeciphered()
	case err != nil:
		t.env.Malformed(err)
	case r.Answer != nil:
		t.lastSignal = t.env.Now()
		t.sendFrame(r.Answer)
	case f.Kind != llc.UI:
	case !r.News:
		t.env.Drop("repeated LLC frame")
	case f.SAPI == llc.GMM:
		t.handleNAS(f.Info, tlli == t.tlli)
	case f.SAPI.IsUser():
		t.handleSegment(tlli, f.Info)
	}
}

func (t *Terminal) receive(f *llc.Frame, raw []byte) (llc.Receipt, error) {
	if f.Kind != llc.XID {
		r, err := t.link.Receive(f, raw)
		if f.Ciphered && err == nil {
			t.undeciphered = 0
		}
		return r, err
	}
	before := t.link
	r, err := t.link.Receive(f, raw)
	if r.Reset {
		t.leaveBehind(before)
	}
	return r, err
}

// needsCipher reports whether a frame counts only if it is ciphered, once there is a key (TS 24.008 §4.7.1.2).
// An SGSN that has lost the key can still tell the terminal to attach again.
func needsCipher(f *llc.Frame) bool {
	if f.Kind != llc.UI || f.SAPI != llc.GMM {
		return f.Kind == llc.UI
	}
	var m nas.Message
	err := m.Decode(f.Info, nas.Downlink)
	reattach := err == nil && m.Type == nas.DetachRequest && m.DetachKind() == nas.Reattach
	return !nas.GoesClear(f.Info) && !reattach
}

func (t *Terminal) handleUndeciphered() {
	t.env.Drop("frame does not decipher")
	t.undeciphered++
	if t.undeciphered >= maxUndeciphered && t.state == Ready {
		t.becomeIdle()
	}
}

// handleLeftover takes a frame of a link that has ended, or from an area that the terminal has left. Only its user data is still of use.
func (t *Terminal) handleLeftover(link *llc.Link, tlli gsm.TLLI, raw []byte) {
	t.bytesDown += uint64(len(raw))
	var f llc.Frame
	if f.Decode(raw) != nil || f.Kind != llc.UI || !f.SAPI.IsUser() || f.Ciphered != (link.Cipher != nil) {
		return
	}
	if r, _ := link.Receive(&f, raw); r.News {
		t.handleSegment(tlli, f.Info)
	}
}

func (t *Terminal) send(m *nas.Message) {
	t.lastSignal = t.env.Now()
	info := m.Append(nil, nas.Uplink)
	if nas.GoesClear(info) {
		t.sendFrame(t.link.AppendClear(nil, llc.GMM, info))
	} else {
		t.transmit(llc.GMM, info)
	}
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
	if t.mobile != nil {
		t.mobile.Send(rlc.Frame{TLLI: t.tlli, Data: frame, Urgent: llc.SAPIOf(frame) == llc.GMM})
		return
	}
	t.bytesUp += uint64(len(frame))
	t.emit(&um.Burst{Uplink: true, TLLI: t.tlli, Frame: frame})
}
