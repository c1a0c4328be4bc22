package sgsn

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

const (
	redialInterval = 500 * time.Millisecond
	// hlrPatience is how long a request waits, for a connection too. It is shorter than the terminal's T3310.
	hlrPatience = 10 * time.Second
)

// An hlrClient is the GSUP connection, made again whenever it breaks.
type hlrClient struct {
	*SGSN
	conn    *gsup.Conn // nil until the HLR has asked who we are
	serial  uint64
	pending map[hlrKey][]*hlrRequest // GSUP has no request numbers, so answers are matched in order
}

type hlrKey struct {
	imsi    gsm.IMSI
	request gsup.Type
}

type hlrRequest struct {
	serial  uint64
	message *gsup.Message
	timer   node.Timer
	done    func(*gsup.Message, nas.GMMCause)
}

func (h *hlrClient) start(s *SGSN) {
	h.SGSN = s
	h.pending = map[hlrKey][]*hlrRequest{}
	h.dial()
}

func (h *hlrClient) dial() {
	c := &gsup.Conn{Env: h.env, Name: "SGSN-" + h.config.Addr.String(), Handle: h.handle}
	c.Ready = func() {
		h.conn = c
		h.env.Log.Info("connected to the HLR")
		h.resend()
	}
	c.Lost = func(err error) {
		if h.conn != nil {
			h.env.Log.Info("lost the HLR", "error", err)
		}
		h.conn = nil
		h.env.After(redialInterval, h.dial)
	}
	c.Stream = h.env.Dial(h.config.Addr, netip.AddrPortFrom(h.config.HLR, gsup.Port), c)
}

func (h *hlrClient) resend() {
	var all []*hlrRequest
	for _, list := range h.pending {
		all = append(all, list...)
	}
	slices.SortFunc(all, func(a, b *hlrRequest) int { return int(a.serial - b.serial) })
	for _, r := range all {
		h.conn.Send(r.message)
	}
}

// request asks the HLR on behalf of an arriving terminal. done gets the result, or nil and a
// cause. It is not called if the terminal has been dropped meanwhile.
func (h *hlrClient) request(ms *mobile, t gsup.Type, ies []ie.IE, done func(*gsup.Message, nas.GMMCause)) {
	key := hlrKey{ms.imsi, t}
	h.serial++
	r := &hlrRequest{serial: h.serial, message: gsup.New(t, ms.imsi, append(ies, gsup.Domain.Uint(gsup.DomainPS))...)}
	r.done = func(m *gsup.Message, cause nas.GMMCause) {
		r.timer.Stop()
		h.pending[key] = h.pending[key][1:]
		if len(h.pending[key]) == 0 {
			delete(h.pending, key)
		}
		if ms.phase == arriving {
			done(m, cause)
		}
	}
	h.pending[key] = append(h.pending[key], r)
	h.env.Set(&r.timer, hlrPatience, func() { r.done(nil, nas.NetworkFailure) })
	h.tell(r.message)
}

func (h *hlrClient) tell(m *gsup.Message) {
	if h.conn != nil {
		h.conn.Send(m)
	}
}

func (h *hlrClient) purge(imsi gsm.IMSI) {
	h.tell(gsup.New(gsup.PurgeMS, imsi, gsup.HLRNumber.Of([]byte{}), gsup.Domain.Uint(gsup.DomainPS)))
}

func (h *hlrClient) handle(m *gsup.Message) {
	imsi := m.IMSI()
	waiting := h.pending[hlrKey{imsi, m.Type.Request()}]
	ms := h.byIMSI[imsi]
	switch {
	case m.Type == gsup.UpdateLocation.Result(): // an HLR may give one answer to updates that overlap
		for _, r := range slices.Clone(waiting) {
			r.done(m, 0)
		}
	case m.Type == m.Type.Result() && len(waiting) > 0:
		waiting[0].done(m, 0)
	case m.Type == m.Type.Failure() && len(waiting) > 0:
		waiting[0].done(nil, hlrRefusal(m))
	case m.Type != m.Type.Request() || !imsi.IsValid():
	case m.Uint(gsup.Domain) == gsup.DomainCS:
		h.tell(gsup.Refusal(m.Type, imsi, nas.NotImplemented))
	case (m.Type == gsup.InsertData || m.Type == gsup.DeleteData) && ms != nil:
		h.tell(gsup.New(m.Type.Result(), imsi, gsup.Domain.Uint(gsup.DomainPS)))
		h.changeSubscription(ms, m)
	case m.Type == gsup.InsertData, m.Type == gsup.DeleteData:
		h.tell(gsup.Refusal(m.Type, imsi, nas.IMSIUnknown))
	case m.Type == gsup.CancelLocation:
		h.tell(gsup.New(m.Type.Result(), imsi, gsup.Domain.Uint(gsup.DomainPS)))
		if m.Uint(gsup.CancelType) != gsup.CancelWithdraw || !h.Detach(imsi, false) {
			h.cancelLocation(imsi)
		}
	default:
		h.tell(gsup.Refusal(m.Type, imsi, nas.NotImplemented))
	}
}

func (s *SGSN) changeSubscription(ms *mobile, m *gsup.Message) {
	before := ms.subscription
	if m.Type == gsup.InsertData {
		ms.subscription.read(m)
	} else {
		ms.subscription.remove(m)
	}
	s.applySubscription(ms, &before)
}

func hlrRefusal(m *gsup.Message) nas.GMMCause {
	if !m.Has(gsup.Cause) {
		return nas.NetworkFailure
	}
	return nas.GMMCause(m.Uint(gsup.Cause))
}
