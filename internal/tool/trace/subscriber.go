package trace

import (
	"math"
	"time"

	"github.com/plmn/plmn/gsm"
)

// A subscriber is whoever stands behind some temporary identities. The IMSI may be learnt later.
type subscriber struct {
	imsi       gsm.IMSI
	onUm, onGb *tap
}

// An attach by P-TMSI names its IMSI some messages later. This is how long the first ones wait for that.
const (
	maxUnnamed = 4096
	namingTime = 10 * time.Second
)

func (d *Decoder) queue(m *Message) {
	if len(d.unnamed) == 0 && (d.Prompt || !m.isUnnamed()) {
		d.emit(m)
		return
	}
	m.Named = m.Named.Clone()
	d.unnamed = append(d.unnamed, *m)
	d.release(false)
}

// A Who is the same for all the messages of one subscriber, whether or not the capture has its IMSI. The zero value is nobody.
type Who struct {
	IMSI     gsm.IMSI
	nameless *subscriber
}

// Who returns whose the message is, by all that the decoder has learnt so far.
func (m *Message) Who() Who { return Who{nameless: m.who}.Now() }

// Now returns the subscriber under its IMSI, if that has become known.
func (w Who) Now() Who {
	if w.nameless != nil && w.nameless.imsi.IsValid() {
		return Who{IMSI: w.nameless.imsi}
	}
	return w
}

func (m *Message) isUnnamed() bool { return m.who != nil && !m.who.imsi.IsValid() }

func (d *Decoder) release(all bool) {
	for ; len(d.unnamed) > 0; d.unnamed = d.unnamed[1:] {
		first, last := &d.unnamed[0], &d.unnamed[len(d.unnamed)-1]
		if !all && first.isUnnamed() && len(d.unnamed) < maxUnnamed && last.Time-first.Time < namingTime {
			return
		}
		d.emit(first)
	}
}

func (d *Decoder) emit(m *Message) {
	if m.who != nil {
		m.IMSI = m.who.imsi
	}
	d.Emit(m)
}

// name says whose a message is. A temporary identity that has passed to someone else gets a new subscriber.
func (m *Message) name(imsi gsm.IMSI) {
	switch {
	case !imsi.IsValid():
	case m.who == nil || m.who.imsi.IsValid() && m.who.imsi != imsi:
		m.who = &subscriber{imsi: imsi}
	default:
		m.who.imsi = imsi
	}
}

// phoneKey makes the local and the foreign TLLI of a P-TMSI the same.
func phoneKey(tlli gsm.TLLI) gsm.TLLI {
	if ptmsi, ok := tlli.PTMSI(); ok {
		return ptmsi.Local()
	}
	return tlli
}

// phone returns the subscriber that uses a TLLI, a nameless one if it is new.
func (d *Decoder) phone(tlli gsm.TLLI) *subscriber {
	who := d.phones.get(phoneKey(tlli))
	if who == nil {
		who = new(subscriber)
		d.phones.put(phoneKey(tlli), who)
	}
	return who
}

// A Selection is a part of a capture: the frames from First to Last, and of those the ones of a subscriber if IMSI is valid.
type Selection struct {
	First, Last int
	IMSI        gsm.IMSI
}

// Everything is the whole capture.
var Everything = Selection{Last: math.MaxInt}

// Has reports whether a message belongs to the part.
func (s Selection) Has(m *Message) bool {
	return m.Frame >= s.First && m.Frame <= s.Last && (!s.IMSI.IsValid() || m.IMSI == s.IMSI)
}
