package mac

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
)

const (
	// maxGrants bounds the assignments that wait for the AGCH. After a longer wait the terminal would ask again, and get two.
	maxGrants = 8
	// maxRefusals bounds the refusals that wait for it.
	maxRefusals = 64
	// maxPages bounds the queue of the PCH, at 20 s.
	maxPages = 1000
	// recentRequests is how many the PCU remembers, to tell which have collided.
	recentRequests = 32
	// longestWait is how many seconds a terminal may be told to wait when the cell is full. Each gets a random share.
	longestWait = 3
)

// common is the common control channel. It has one block in each period, for a grant, or else a page that is due, or else four refusals.
type common struct {
	grants, pages []notice
	refusals      []refusal
	requests      []request
}

type refusal struct {
	rr.Refusal
	terminal netip.AddrPort
}

// A notice is a message that waits for the common channel.
type notice struct {
	message rr.Message
	at      rlcmac.Period // the earliest
	// send is called as it goes out, and returns its addressees. Without any it is dropped.
	send func() []netip.AddrPort
}

type request struct {
	rr.Reference
	at     rlcmac.Period
	uplink *uplink // nil if it was rejected
}

// Page pages a terminal.
func (p *PCU) Page(id gsm.Identity, group int) {
	if len(p.pages) >= maxPages {
		p.env.Drop("paging channel full")
		return
	}
	p.pages = append(p.pages, notice{&rr.Paging{Identity: id}, PagingPeriod(p.now(), group), func() []netip.AddrPort { return everyone }})
	p.wake()
}

func (p *PCU) sendCommon() {
	if !p.sendNotice(um.AGCH, &p.grants) && !p.sendNotice(um.PCH, &p.pages) {
		p.sendRefusals()
	}
}

// sendNotice sends the first notice of a queue that is due and still needed, and reports whether there was one.
func (p *PCU) sendNotice(channel um.Channel, queue *[]notice) bool {
	for {
		i := slices.IndexFunc(*queue, func(n notice) bool { return n.at <= p.now() })
		if i < 0 {
			return false
		}
		n := (*queue)[i]
		*queue = slices.Delete(*queue, i, i+1)
		if to := n.send(); to != nil {
			p.launch(channel, 0, to, func(b []byte) []byte { return rr.Append(b, n.message) })
			return true
		}
	}
}

// handleRequest answers a Channel Request with an access in one phase (TS 44.018 §3.5.2.1.3).
// Of the requests in one frame the first is heard. An equal one cannot be told from it, so both terminals take the answer.
func (p *PCU) handleRequest(from netip.AddrPort, octet rr.Request, frame rlcmac.FrameNumber) {
	ref := rr.Reference{Request: octet, Frame: rr.Shorten(frame)}
	i := slices.IndexFunc(p.requests, func(r request) bool { return r.Frame == ref.Frame && p.now()-r.at < memory })
	switch {
	case !octet.IsOnePhase():
		p.env.Drop("not a request for packet access in one phase")
		return
	case i >= 0 && p.requests[i].Reference == ref && p.requests[i].uplink != nil:
		p.requests[i].uplink.contend(from)
		return
	case i >= 0:
		p.env.Drop("collision on the RACH")
		return
	}

	var u *uplink
	if len(p.grants) < maxGrants {
		u = p.newUplink(p.quietestSlot(), 1, from)
	}
	p.requests = append(p.requests[max(0, len(p.requests)-recentRequests):], request{ref, p.now(), u})
	if u == nil {
		p.reject(from, ref)
	} else {
		p.grants = append(p.grants, u.immediateAssignment(p, ref))
	}
	p.wake()
}

func (p *PCU) reject(terminal netip.AddrPort, ref rr.Reference) {
	p.env.Count("uplink TBF", "rejected")
	if len(p.refusals) < maxRefusals {
		wait := uint8(1 + p.env.Rand.IntN(longestWait))
		p.refusals = append(p.refusals, refusal{rr.Refusal{Reference: ref, Wait: wait}, terminal})
	}
}

func (p *PCU) sendRefusals() {
	var m rr.Reject
	some := p.refusals[:min(len(p.refusals), len(m.Refused))]
	if len(some) == 0 {
		return
	}
	p.refusals = p.refusals[len(some):]
	var to []netip.AddrPort
	for i := range m.Refused {
		r := some[i%len(some)]
		m.Refused[i] = r.Refusal
		to = union(to, []netip.AddrPort{r.terminal})
	}
	p.launch(um.AGCH, 0, to, func(b []byte) []byte { return rr.Append(b, &m) })
}
