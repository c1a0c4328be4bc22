package sgsn

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/mmcontext"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// An arrival is the new SGSN's side of an update between SGSNs (§6.9.1.2.2). The old one's is in handover.go.
type arrival struct {
	*SGSN
	ms       *mobile
	request  *nas.Message
	response gtp.Origin
	oldTEID  gtp.TEID
	contexts []gtp.PDPContext
}

// fetchContexts is step 2.
func (s *SGSN) fetchContexts(ms *mobile, oldSGSN netip.Addr) {
	request := new(nas.Message)
	_ = request.Decode(ms.request, nas.Uplink) // it has been decoded once
	s.gn.Request(oldSGSN, gtp.New(gtp.SGSNContextRequest, 0,
		gtp.TagRAI.Of(request.Get(nas.OldRAI)),
		gtp.TagTLLI.Uint(uint32(ms.tlli)),
		gtp.TagPTMSISignature.Of(request.Get(nas.Signature)),
		gtp.TagTEIDControl.Tunnel(s.newTEID()),
		s.gn.Self(),
	), func(in *gtp.Incoming) {
		if ms.phase != arriving {
			return
		}
		if !in.Accepted() {
			s.reject(ms, nas.UpdateReject, nas.IdentityNotDerived)
			return
		}
		a := &arrival{SGSN: s, ms: ms, request: request, response: in.Origin, oldTEID: in.Tunnel(gtp.TagTEIDControl)}
		a.read(in)
		s.vet(ms, nas.UpdateRequest, a.secure)
	})
}

// secure is step 3. A terminal that goes on with its key and its cipher needs no new challenge.
func (a *arrival) secure() {
	ms, mm := a.ms, &a.ms.mm
	best, _ := a.strongest(ms, mm.Keys)
	sameKey := mm.KeyNumber != nas.NoKey && mm.KeyNumber == a.request.KeyNumber()
	ms.outOfStep = true
	if sameKey && mm.Algorithm == best && best != gsm.GEA0 {
		ms.link.Cipher = mm.Keys.Cipher(best)
		a.resetLink(ms)
		a.takeOver()
		return
	}
	mm.KeyNumber = a.request.KeyNumber()
	check := &authentication{SGSN: a.SGSN, ms: ms, rejection: nas.UpdateReject, done: func(ok bool) {
		if ok {
			a.takeOver()
		} else {
			a.gn.Reply(a.response, a.oldTEID, gtp.AuthenticationFailure.IE())
		}
	}}
	a.resetLink(ms)
	check.fetchVector()
}

func (a *arrival) takeOver() {
	a.register(a.ms)
	a.acknowledge()
	a.keepOnly(a.ms, a.request)
	a.updateGGSNs()
}

func (a *arrival) read(in *gtp.Incoming) {
	a.ms.imsi = in.IMSI()
	mm, err := mmcontext.Decode(in.Get(gtp.TagMMContext))
	if err != nil {
		a.env.Malformed(err)
	}
	a.ms.mm = mm
	a.ms.readCapabilities(a.request)
	var seen nas.NSAPISet
	for n := 0; in.Nth(gtp.TagPDPContext, n) != nil; n++ {
		c, err := gtp.DecodePDPContext(in.Nth(gtp.TagPDPContext, n))
		if err != nil {
			a.env.Malformed(err)
		} else if c.NSAPI.IsValid() && !seen.Has(c.NSAPI) {
			c.QoS = gtp.QoS(c.QoS[0], qos.Negotiate(c.QoS[1:], nil)).Value
			c.APN = c.APN.Network()
			a.contexts = append(a.contexts, c)
			seen = seen.With(c.NSAPI)
		}
	}
}

// acknowledge is step 4: it takes the contexts, and says where to forward their packets.
func (a *arrival) acknowledge() {
	ies := []gtp.IE{gtp.RequestAccepted.IE()}
	for _, pdp := range a.contexts {
		c := a.newContext(a.ms, pdp)
		c.asked = c.QoS[1:]
		a.connect(c, nil)
		ies = append(ies, gtp.TagTEIDDataII.Of(append([]byte{byte(c.NSAPI)}, gtp.TagTEIDData.Tunnel(c.teid).Value...)))
	}
	a.gn.Reply(a.response, a.oldTEID, append(ies, a.gn.Self())...)
}

// updateGGSNs is step 6. A context that its GGSN will not move is given up, and the update goes on.
func (a *arrival) updateGGSNs() {
	waiting := len(a.ms.contexts) + 1
	finished := func() {
		waiting--
		if waiting == 0 && a.ms.phase == arriving {
			a.updateLocation(a.ms, nas.UpdateReject, a.accept) // steps 7 to 10
		}
	}
	for _, c := range a.ms.contexts {
		a.updateGGSN(c, c.QoS, func(accepted bool) {
			if !accepted && c.state == active {
				a.deleteContext(c, nil)
			}
			finished()
		})
	}
	finished()
}

// accept is steps 11 and 12.
func (a *arrival) accept() {
	ms := a.ms
	a.assignPTMSI(ms)
	a.env.Count("routeing area update", "accepted from another SGSN")
	accept := a.updateAccept(ms, a.request, ms.ptmsi.Identity().Append(nil))
	a.ask(ms, accept, func(*nas.Message) { a.complete(ms) }, nas.UpdateComplete)
}
