package ggsn

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/qos"
)

// The bits of the Direct Tunnel Flags (TS 29.060 §7.7.81).
const (
	directTunnel    = 0x01
	errorIndication = 0x04
)

// defaultPriority is the allocation/retention priority of the QoS that we ask for.
const defaultPriority = 2

// Modify asks the SGSN for another QoS for a subscriber's contexts (TS 23.060 §9.2.3.2). done gets the first failure, or nil.
func (g *GGSN) Modify(imsi gsm.IMSI, q gsm.QoS, done func(error)) {
	contexts := g.contextsOf(imsi)
	if len(contexts) == 0 {
		done(errors.New("the subscriber has no context here"))
		return
	}
	var failure error
	waiting := len(contexts)
	for _, c := range contexts {
		g.askUpdate(c, gtp.QoS(defaultPriority, qos.Negotiate(qos.Encode(q), nil)), func(in *gtp.Incoming) {
			switch {
			case failure != nil:
			case in == nil:
				failure = errors.New("the SGSN does not answer")
			case !in.Accepted():
				failure = fmt.Errorf("%v: %v", in.Type, in.Cause())
			}
			waiting--
			if waiting == 0 {
				done(failure)
			}
		})
	}
}

// askUpdate sends an Update PDP Context Request. A context that the SGSN does not have is removed.
func (g *GGSN) askUpdate(c *context, change gtp.IE, done func(*gtp.Incoming)) {
	asked := c.control
	request := gtp.New(gtp.UpdatePDPContextRequest, asked.TEID, gtp.IMSI(c.imsi), g.gn.Recovery(), gtp.TagNSAPI.Uint(uint32(c.nsapi)), change)
	g.gn.Request(asked.Addr, request, func(in *gtp.Incoming) {
		if in != nil && in.Cause() == gtp.NonExistent && g.byTEID[c.teid] == c && c.control == asked {
			g.remove(c, "unknown to its SGSN")
		}
		done(in)
	})
}

// mendDirectTunnel tells the SGSN that the radio network controller has lost a tunnel (TS 23.060 §13.8.3).
// The SGSN names another, in its answer or in an update of its own.
func (g *GGSN) mendDirectTunnel(c *context) {
	if c.interrupted {
		return
	}
	c.interrupted = true
	g.env.Count("direct tunnel", "interrupted")
	g.askUpdate(c, gtp.TagDirectTunnel.Uint(errorIndication), func(in *gtp.Incoming) {
		if !c.interrupted || g.byTEID[c.teid] != c {
			return
		}
		if !in.Accepted() { // the next packet brings another Error Indication, and another try
			c.interrupted = false
		} else if in.Require(gtp.TagTEIDData, gtp.TagGSNAddress) == nil && g.canReach(in.GSN(0)) {
			g.redirect(c, gtp.Tunnel{Addr: in.GSN(0), TEID: in.Tunnel(gtp.TagTEIDData)})
		}
	})
}

func (g *GGSN) redirect(c *context, to gtp.Tunnel) {
	if key := keyOf(c.user); g.bySGSN[key] == c {
		delete(g.bySGSN, key)
	}
	c.user = to
	c.direct = false
	c.interrupted = false
	g.bySGSN[keyOf(to)] = c
}
