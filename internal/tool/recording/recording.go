// Package recording reads a capture for those who will say it again: replay, and the scenario that extract writes.
// It pairs requests with their answers, and works out what a capture that begins in the middle presumes.
package recording

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
)

// maxBytes bounds the memory of the messages that a recording holds. Each counts with its bytes and messageOverhead.
const maxBytes, messageOverhead = 1 << 30, 1024

// A Recording has the conversations of a capture.
type Recording struct{ Gb, Gn Conversation }

// A Conversation is the messages between BSSs and SGSNs, or between SGSNs and GGSNs.
type Conversation struct {
	Messages []*Message
	// In the order of their first messages:
	Subscribers []*Subscriber
	Contexts    []*Context
	// Others counts the messages on its link that are no part of it.
	Others Others

	taken    map[gsm.IMSI]bool
	standIns int
}

// Others are the messages of GTP that are not GTPv1 between an SGSN and a GGSN.
type Others struct{ GTPv2, OtherNodes int }

// A Message is one message of a conversation. It has no kind if it could not be read.
type Message struct {
	message.Message
	Frame    int
	Name     string
	Time     time.Duration // since the conversation began
	Src, Dst netip.AddrPort
	// Uplink says that it goes away from the terminal: to an SGSN on Gb, and to a GGSN on Gn.
	Uplink   bool
	Ciphered bool
	// BVCI and Cell say where a terminal's frame was sent.
	BVCI uint16
	Cell []byte

	Subscriber *Subscriber
	Context    *Context
	// Answer is the outcome of a request, and Request what an outcome answers, if the capture has them.
	Answer, Request *Message
	// Repeat marks a retransmission.
	Repeat bool

	link    trace.Link
	who     trace.Who
	session *trace.Session
}

// Near returns the address of the node on the terminal's side.
func (m *Message) Near() netip.AddrPort {
	if m.Uplink {
		return m.Src
	}
	return m.Dst
}

// Far returns the address of the other node.
func (m *Message) Far() netip.AddrPort {
	if m.Uplink {
		return m.Dst
	}
	return m.Src
}

// Read reads a part of a capture. It takes over the decoder's Emit.
func Read(ctx context.Context, capture io.Reader, d *trace.Decoder, part trace.Selection) (*Recording, error) {
	ctx, tooLarge := context.WithCancelCause(ctx)
	defer tooLarge(nil)
	sessions := &trace.Sessions{Decoder: d}
	r := new(Recording)
	var all []*Message
	size := 0
	d.Keep = true
	d.Name = true
	d.Emit = func(m *trace.Message) {
		if m.Protocol == trace.GTPv2 && part.Has(m) {
			r.Gn.Others.GTPv2++
		}
		if m.Link != trace.Gb && m.Protocol != trace.GTPv1 || !part.Has(m) {
			return
		}
		all = append(all, convert(m, sessions.Add(m)))
		size += len(m.Raw) + messageOverhead
		if size > maxBytes {
			tooLarge(fmt.Errorf("its messages take more than %d MiB: cut it with plmn extract", maxBytes>>20))
		}
	}
	if err := d.Read(ctx, capture); err != nil {
		return nil, err
	}
	for _, m := range all {
		switch {
		case m.link == trace.Gb && m.orientOnGb(d):
			r.Gb.Messages = append(r.Gb.Messages, m)
		case m.link == trace.Gn && m.orientOnGn(sessions):
			r.Gn.Messages = append(r.Gn.Messages, m)
		case m.link == trace.Gn:
			r.Gn.Others.OtherNodes++
		}
	}
	r.Gb.study()
	r.Gn.study()
	return r, nil
}

func convert(m *trace.Message, part trace.Part) *Message {
	own := &Message{
		Frame: m.Frame, Name: m.Name, Time: m.Time, Src: m.Src, Dst: m.Dst, Uplink: part.Uplink, Ciphered: m.Ciphered,
		link: m.Link, who: m.Who(), session: part.Session,
	}
	if !m.Malformed && (!m.Cut || m.Type == gtp.GPDU) {
		own.Message = m.Named
	}
	var g peer.Message
	if m.Link == trace.Gb && g.Decode(m.Raw) == nil && g.Is(bssgp.ULUnitdata) {
		own.BVCI = g.NS.BVCI
		own.Cell = slices.Clone(g.BSSGP.Get(bssgp.Cell))
	}
	return own
}

// orientOnGb finds the way of a message, and reports whether it is known.
func (m *Message) orientOnGb(d *trace.Decoder) bool {
	m.Uplink = d.IsBSS(m.Src)
	return m.Uplink || d.IsBSS(m.Dst)
}

// orientOnGn is the same for Gn. Of two nodes that only exchange echoes, the one that asks is taken for the SGSN.
func (m *Message) orientOnGn(s *trace.Sessions) (known bool) {
	from, to := s.Decoder.Role(m.Src.Addr()), s.Decoder.Role(m.Dst.Addr())
	if from == trace.VS || to == trace.VS {
		return false
	}
	if m.session.IsMistaken() {
		m.session = nil
	}
	if m.session != nil {
		return true
	}
	m.Uplink, known = s.Heading(m.Src.Addr(), m.Dst.Addr())
	if known || from != trace.GSN || to != trace.GSN {
		return known
	}
	m.Uplink = m.IsGTP(gtp.EchoRequest)
	return m.IsGTP(gtp.EchoRequest, gtp.EchoResponse)
}

func (c *Conversation) study() {
	c.closeGaps()
	c.findOwners()
	c.pair()
	c.findPresumptions()
	c.nameTheNameless()
}

// maxGap outlasts every timer of a network. A longer silence is a clock that was set, or two captures joined.
const maxGap = 2 * time.Hour

func (c *Conversation) closeGaps() {
	var before, now time.Duration
	for i, m := range c.Messages {
		if i > 0 {
			now += min(max(m.Time-before, 0), maxGap)
		}
		before = m.Time
		m.Time = now
	}
}

// ShiftAreas moves all the conversation's places to other location areas, which no node takes for a neighbour's.
func (c *Conversation) ShiftAreas() {
	shift := func(place []byte) {
		const lac = len(gsm.PLMN{})
		if len(place) > lac {
			place[lac] ^= 0x40
		}
	}
	for _, m := range c.Messages {
		shift(m.Cell)
		for _, e := range m.List {
			if e.Form == ie.RAI || e.Form == ie.Cell {
				shift(e.Value)
			}
		}
	}
	for _, s := range c.Subscribers {
		shift(s.Home)
	}
}
