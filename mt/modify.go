package mt

import (
	"fmt"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// modifyInterval is T3381.
const modifyInterval = 8 * time.Second

// Modify asks for another QoS for the contexts of an APN (TS 24.008 §6.1.3.3.2). The network may grant less.
func (t *Terminal) Modify(apn gsm.APN, q gsm.QoS, done func(error)) {
	found := false
	for _, s := range t.sessions {
		if s.APN.Network() != apn.Network() || s.state != up {
			continue
		}
		found = true
		s.QoS = q
		s.modifying = true
		request := nas.NewSM(nas.ModifyRequest, s.ti, nas.QoS.Of(qos.Encode(q)))
		t.env.Repeat(&s.timer, modifyInterval, nasTries, func() {
			if t.connected() {
				t.send(request)
			}
		}, func() { t.failModification(s, fmt.Errorf("no answer to %v", request.Type)) })
	}
	if !found {
		done(fmt.Errorf("no active context has the APN %s", apn))
		return
	}
	t.await(t.settled, done)
}

func (s *session) endModification() {
	if s.modifying {
		s.modifying = false
		s.timer.Stop()
	}
}

func (t *Terminal) failModification(s *session, err error) {
	s.endModification()
	t.failWaiters(err)
}

// handleOrder is modification by the network (§6.1.3.3.1), which takes the place of the terminal's own.
func (t *Terminal) handleOrder(s *session, m *nas.Message) {
	s.endModification()
	if t.takeGrant(s, m) {
		t.send(nas.NewSM(nas.ModifyOrderAccept, s.ti))
	}
}

// takeGrant takes the QoS and the SAPI that a message has. If the terminal cannot work with them, it ends the
// context and reports false (§6.1.3.1.1).
func (t *Terminal) takeGrant(s *session, m *nas.Message) bool {
	var cause nas.SMCause
	switch {
	case m.Has(nas.QoS) && !qos.Acceptable(m.Get(nas.QoS)):
		cause = nas.QoSNotAccepted
	case m.Has(nas.SAPI) && !llc.SAPI(m.SAPI()).IsUser():
		cause = nas.LLCFailure
	}
	if cause != 0 {
		t.deactivate(s, cause)
		t.failWaiters(fmt.Errorf("%v for APN %q has reserved or unusable values: %v", m.Type, s.APN, cause))
		return false
	}
	if m.Has(nas.QoS) {
		s.granted = qos.Decode(m.Get(nas.QoS))
	}
	if m.Has(nas.SAPI) {
		s.sapi = llc.SAPI(m.SAPI())
	}
	return true
}
