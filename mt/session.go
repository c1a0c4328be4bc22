package mt

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/node"
)

const (
	activateInterval   = 30 * time.Second // T3380
	deactivateInterval = 8 * time.Second  // T3390
	solicitInterval    = 4 * time.Second  // RFC 4861 §10
	// osmo-sgsn accepts an attach before it has the subscription, and says "not subscribed" until it has.
	earlyRetry, earlyTries = 200 * time.Millisecond, 3
)

type sessionState uint8

const (
	down sessionState = iota
	activating
	soliciting // active, and waiting for its IPv6 prefix
	up
	deactivating
)

// A session is a PDP context that the user wants, in whatever state.
type session struct {
	Context
	nsapi gsm.NSAPI
	ti    nas.TI // as we send it
	state sessionState
	timer node.Timer
	early int
	// modifying is set while a modification that the user has asked for is not done.
	modifying bool

	offered   gsm.PDPAddress // by the network, if the session is its idea
	address   gsm.PDPAddress
	settings  pco.Settings
	granted   gsm.QoS
	sapi      llc.SAPI
	sender    sndcp.Sender
	receivers [2]receiver // newest first
}

// A receiver joins the segments that come to one TLLI. After a move, those of two SGSNs arrive side by side, with the same numbers.
type receiver struct {
	tlli gsm.TLLI
	sndcp.Receiver
}

func (s *session) receiverFor(tlli gsm.TLLI) *sndcp.Receiver {
	if s.receivers[1].tlli == tlli {
		return &s.receivers[1].Receiver
	}
	if s.receivers[0].tlli != tlli {
		s.receivers = [2]receiver{{tlli: tlli}, s.receivers[0]}
	}
	return &s.receivers[0].Receiver
}

func (s *session) isActive() bool     { return s.state == soliciting || s.state == up }
func (s *session) isActivating() bool { return s.state == activating }

// isInvited reports whether the session was the network's idea.
func (s *session) isInvited() bool { return s.ti.Reply }

// Activate activates one more context.
func (t *Terminal) Activate(c Context, done func(error)) {
	switch {
	case !t.wanted:
		done(ErrDetached)
	case max(len(c.User), len(c.Password)) > pco.MaxLogin:
		done(fmt.Errorf("a user name or a password has more than %d bytes", pco.MaxLogin))
	case t.want(c) == nil:
		done(errors.New("all 11 NSAPIs are in use"))
	default:
		t.await(t.settled, done)
	}
}

// Deactivate ends the contexts of an APN (TS 24.008 §6.1.3.4.1).
func (t *Terminal) Deactivate(apn gsm.APN, done func(error)) {
	found := false
	for _, s := range slices.Clone(t.sessions) {
		if s.APN.Network() != apn.Network() {
			continue
		}
		found = true
		if s.state == down {
			t.remove(s)
			continue
		}
		t.deactivate(s, nas.RegularDeactivation)
	}
	if !found {
		done(fmt.Errorf("no context has the APN %s", apn))
		return
	}
	t.await(t.settled, done)
}

func (t *Terminal) deactivate(s *session, cause nas.SMCause) {
	s.state = deactivating
	request := nas.NewSM(nas.DeactivateRequest, s.ti, cause.IE())
	t.env.Repeat(&s.timer, deactivateInterval, nasTries, func() { t.send(request) }, func() {
		t.remove(s)
		t.reconcile()
	})
}

// want returns the session for a context, which it makes if an NSAPI is free.
func (t *Terminal) want(c Context) *session {
	c.Type = cmp.Or(c.Type, gsm.IPv4)
	same := func(s *session) bool { return s.APN == c.APN && s.Type == c.Type && s.state != deactivating }
	if i := slices.IndexFunc(t.sessions, same); i >= 0 {
		s := t.sessions[i]
		if s.state == down {
			s.timer.Stop()
		}
		return s
	}
	for nsapi := gsm.FirstNSAPI; nsapi.IsValid(); nsapi++ {
		if t.session(nsapi) == nil {
			s := &session{Context: c, nsapi: nsapi, ti: nas.TI{Value: uint8(nsapi - gsm.FirstNSAPI)}}
			t.sessions = append(t.sessions, s)
			return s
		}
	}
	return nil
}

func (t *Terminal) session(nsapi gsm.NSAPI) *session {
	for _, s := range t.sessions {
		if s.nsapi == nsapi {
			return s
		}
	}
	return nil
}

func (t *Terminal) remove(s *session) {
	s.timer.Stop()
	t.sessions = slices.DeleteFunc(t.sessions, func(r *session) bool { return r == s })
	t.addressDevice()
}

// bringDown notes that the network no longer has a context. One that the user still wants comes up again.
func (t *Terminal) bringDown(s *session) {
	if s.state == deactivating || s.isInvited() {
		t.remove(s)
		return
	}
	s.timer.Stop()
	s.state = down
	s.modifying = false // it comes up with the QoS that is wanted
	s.receivers = [2]receiver{}
}

func (t *Terminal) keepOnly(active nas.NSAPISet) {
	for _, s := range slices.Clone(t.sessions) {
		if !active.Has(s.nsapi) {
			t.bringDown(s)
		}
	}
}

// activateWanted is TS 24.008 §6.1.3.1.1, for each context that is down and not waiting to try again.
func (t *Terminal) activateWanted() {
	for _, s := range t.sessions {
		if s.state != down || s.timer.Running() || !t.wanted {
			continue
		}
		address := gsm.PDPAddress{Type: s.Type, V4: s.offered.V4, V6: s.offered.V6}
		request := nas.NewActivateRequest(s.ti, s.nsapi, s.QoS, address, s.APN, t.options(s))
		s.state = activating
		t.env.Repeat(&s.timer, activateInterval, nasTries, func() { t.send(request) }, func() {
			t.bringDown(s)
			t.reconcile()
		})
	}
}

func (t *Terminal) options(s *session) []byte {
	options := pco.Request(t.rai.PLMN, s.Type)
	switch {
	case s.User == "":
		return options
	case s.CHAP:
		var challenge [16]byte
		t.env.Random(challenge[:])
		return pco.AppendCHAP(options, s.User, s.Password, challenge[:])
	}
	return pco.AppendPAP(options, s.User, s.Password)
}

func (t *Terminal) handleActivated(s *session, m *nas.Message) {
	if !t.takeGrant(s, m) {
		return
	}
	s.timer.Stop()
	s.state = up
	s.early = 0
	s.address = s.offered
	s.settings = pco.Decode(m.Get(nas.Options))
	if address, err := gsm.DecodePDPAddress(m.Get(nas.Address)); err == nil {
		s.address = address
	}
	if s.address.V6.IsValid() {
		s.state = soliciting
		solicitation := inet.AppendSolicitation(nil, inet.LinkLocal(s.address.V6))
		t.env.Repeat(&s.timer, solicitInterval, nasTries, func() { t.sendPacket(s, solicitation) }, func() {
			s.state = up // with the prefix that the Accept gave
			t.reconcile()
		})
	}
	t.addressDevice()
}

func (t *Terminal) handleRefused(s *session, cause nas.SMCause) {
	t.bringDown(s)
	s.early++
	switch {
	case cause == nas.NotSubscribed && s.early <= earlyTries:
		t.env.Set(&s.timer, earlyRetry, t.reconcile)
		return
	case cause == nas.UnknownAPN, cause == nas.UnknownAddress, cause == nas.UserAuthFailed,
		cause == nas.OptionNotSupported, cause == nas.NotSubscribed:
		t.remove(s)
	default:
		t.env.Set(&s.timer, gmmInterval, t.reconcile)
	}
	t.failWaiters(fmt.Errorf("%v for APN %q: %v", nas.ActivateReject, s.APN, cause))
}

// handleDeactivate is deactivation by the network (§6.1.3.4.2). Some causes ask the terminal to come back.
func (t *Terminal) handleDeactivate(s *session, cause nas.SMCause) {
	t.send(nas.NewSM(nas.DeactivateAccept, s.ti))
	if s.isActive() && cause != nas.ReactivationRequested && cause != nas.SessionNetworkFailure {
		t.remove(s)
	} else if s.state != activating {
		t.bringDown(s)
	}
}

// handleInvitation is activation at the network's request (§6.1.3.1.2).
func (t *Terminal) handleInvitation(m *nas.Message) {
	address, err := gsm.DecodePDPAddress(m.Get(nas.Address))
	apn, _ := gsm.DecodeAPN(m.Get(nas.APN))
	var s *session
	if err == nil {
		s = t.want(Context{APN: apn, Type: address.Type})
	}
	switch {
	case s == nil:
		t.send(nas.NewSM(nas.InvitationReject, m.TI.Peer(), nas.InsufficientResources.IE()))
	case s.state == down:
		s.ti = m.TI.Peer()
		s.offered = address
	}
}
