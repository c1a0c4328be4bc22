package recording

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

// An exchange is the same for a request and its answer.
type exchange struct {
	near, far  netip.Addr
	subscriber *Subscriber
	procedure  string
	number     uint32
	uplink     bool // the request
}

// nasRepeatTime is how long a terminal or an SGSN may repeat a request: five tries of 30 s.
const nasRepeatTime = 150 * time.Second

type pairing struct {
	open  map[exchange]*Message
	links map[exchange][]*Message // several NS-VCs may ask the same at once
	paged map[*Subscriber]bool
}

// pair finds the answer to each request, and the retransmissions.
func (c *Conversation) pair() {
	p := pairing{map[exchange]*Message{}, map[exchange][]*Message{}, map[*Subscriber]bool{}}
	for _, m := range c.Messages {
		if m.Uplink {
			delete(p.paged, m.Subscriber)
		}
		switch {
		case m.Protocol == message.GTP:
			p.pairGTP(m)
		case m.Protocol == message.NAS:
			p.pairNAS(m)
		case m.IsBSSGP(bssgp.PagingPS):
			m.Repeat = p.paged[m.Subscriber]
			p.paged[m.Subscriber] = true
		case m.Protocol == message.NS, m.Protocol == message.BSSGP:
			p.pairLink(m)
		}
	}
}

func join(request, answer *Message) {
	switch {
	case request == nil:
	case request.Answer != nil:
		answer.Repeat = true
	default:
		request.Answer = answer
		answer.Request = request
	}
}

func (p *pairing) pairGTP(m *Message) {
	t := gtp.Type(m.Code)
	key := exchange{near: m.Near().Addr(), far: m.Far().Addr(), number: m.Uint(message.Sequence), uplink: m.Uplink != t.IsAnswer()}
	earlier := p.open[key]
	switch {
	case t.IsAnswer():
		if earlier != nil && m.Answers(earlier.Kind) {
			join(earlier, m)
		}
	case t.Answer() == 0:
	case earlier != nil && m.Time-earlier.Time < trace.RepeatTime && isSame(earlier, m):
		m.Repeat = true
	default:
		p.open[key] = m
	}
}

func isSame(a, b *Message) bool {
	return a.Kind == b.Kind && slices.EqualFunc(a.List, b.List, func(x, y ie.IE) bool { return x.Def == y.Def && bytes.Equal(x.Value, y.Value) })
}

func (p *pairing) pairNAS(m *Message) {
	procedure, ends := trace.Procedure(nas.Type(m.Code))
	key := exchange{subscriber: m.Subscriber, procedure: procedure, number: m.Uint(message.TI), uplink: m.Uplink != ends}
	earlier := p.open[key]
	switch {
	case m.IsRoutine():
	case m.IsNAS(nas.AuthReject) && (earlier == nil || earlier.Answer != nil):
		key.procedure, _ = trace.Procedure(nas.UpdateRequest)
		join(p.open[key], m)
	case ends:
		join(earlier, m)
	case earlier != nil && earlier.Answer == nil && m.Time-earlier.Time < nasRepeatTime && isSame(earlier, m):
		m.Repeat = true
	default:
		p.open[key] = m
	}
	if m.IsNAS(nas.ActivateRequest, nas.InvitationReject) { // either ends an invitation
		delete(p.open, exchange{subscriber: m.Subscriber, number: m.Uint(message.TI)})
	}
	if m.IsNAS(nas.DetachRequest) && m.Uplink && m.NAS().IsPowerOff() {
		delete(p.open, key)
	}
}

// pairLink relies on each acknowledgement having the number after its request's.
func (p *pairing) pairLink(m *Message) {
	key := exchange{near: m.Near().Addr(), far: m.Far().Addr(), procedure: m.String(), number: m.Uint(bssgp.BVCI)}
	if m.IsLinkRequest() {
		key.procedure = message.Kind{Protocol: m.Protocol, Code: m.Code + 1}.String()
		p.links[key] = append(p.links[key], m)
		return
	}
	waiting := p.links[key]
	if m.Uplink || len(waiting) == 0 {
		return
	}
	// It most likely comes back on the same NS-VC.
	i := max(0, slices.IndexFunc(waiting, func(request *Message) bool { return request.Src == m.Dst }))
	join(waiting[i], m)
	p.links[key] = slices.Delete(waiting, i, i+1)
}
