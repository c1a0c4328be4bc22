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
	// maxGrants bounds the answers that wait for the AGCH. A later one would come after the terminal's next requests.
	maxGrants = 32
	// maxPages bounds the queue of the PCH, at 20 s.
	maxPages = 1000
	// recentRequests is how many the PCU remembers, to tell which have collided.
	recentRequests = 32
	// rejectWait is how many seconds a terminal must wait when the cell has no TFI or USF for it.
	rejectWait = 1
)

// common is the common control channel. It has one block in each period, and answers go before pages.
type common struct {
	grants, pages []notice
	requests      []request
}

// A notice is a message that waits for the common channel.
type notice struct {
	message rr.Message
	// send is called as it goes out, and returns its addressees. Without any it is dropped.
	send func() []netip.AddrPort
}

type request struct {
	rr.Reference
	at     rlcmac.Period
	uplink *uplink // nil if it was rejected
}

// Page pages a terminal.
func (p *PCU) Page(id gsm.Identity) {
	if len(p.pages) >= maxPages {
		p.env.Drop("paging channel full")
		return
	}
	p.pages = append(p.pages, notice{&rr.Paging{Identity: id}, func() []netip.AddrPort { return everyone }})
	p.wake()
}

func (p *PCU) sendCommon() {
	for len(p.grants)+len(p.pages) > 0 {
		channel, queue := um.AGCH, &p.grants
		if len(p.grants) == 0 {
			channel, queue = um.PCH, &p.pages
		}
		n := (*queue)[0]
		*queue = (*queue)[1:]
		if to := n.send(); to != nil {
			p.launch(channel, 0, to, func(b []byte) []byte { return rr.Append(b, n.message) })
			return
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
	case len(p.grants) >= maxGrants:
		p.env.Drop("access grant channel full")
		return
	}

	u := p.newUplink(p.quietestSlot(), 1, from)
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
	var m rr.Reject
	for i := range m.Refused {
		m.Refused[i] = rr.Refusal{Reference: ref, Wait: rejectWait}
	}
	p.grants = append(p.grants, notice{&m, func() []netip.AddrPort { return []netip.AddrPort{terminal} }})
}
