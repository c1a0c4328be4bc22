package mt

import (
	"errors"
	"fmt"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

const (
	// T3310, T3311, T3321 and T3330 all have this value, and each request goes out five times (TS 24.008 §11.2.2).
	gmmInterval = 15 * time.Second
	nasTries    = 5
)

// mobility is the terminal's GMM state.
type mobility struct {
	wanted    bool
	state     State // Ready stands for STANDBY too
	procedure node.Timer
	backoff   node.Timer
	lastFault error

	ptmsi                   gsm.PTMSI // 0 if it has none
	signature               []byte
	rai                     gsm.RAI // where the P-TMSI was given
	readyTime, periodicTime time.Duration
	periodic                node.Timer

	// Of the last authentication:
	challenge, response []byte
	umts                bool
	keyNumber           uint8
}

// Attach attaches the terminal and activates its contexts.
func (t *Terminal) Attach(done func(error)) {
	if t.state == Detaching {
		t.becomeIdle()
	}
	t.wanted = true
	t.lastFault = nil
	t.backoff.Stop()
	for _, c := range t.config.Contexts {
		t.want(c)
	}
	t.await(t.settled, done)
}

// attach is TS 24.008 §4.7.3.1.
func (t *Terminal) attach() {
	id, oldRAI := t.config.IMSI.Identity(), t.cell.RAI
	if t.ptmsi != 0 {
		id, oldRAI = t.ptmsi.Identity(), t.rai
		t.newLink(t.ptmsi.Foreign())
	} else {
		t.newLink(gsm.RandomTLLI(t.env.Rand.Uint32()))
	}
	t.keyNumber = nas.NoKey
	t.begin(Attaching, nas.NewAttachRequest(id, oldRAI, t.signature))
}

// begin starts a GMM procedure. If the network never answers, the terminal starts again from IDLE.
func (t *Terminal) begin(state State, request *nas.Message) {
	t.state = state
	t.env.Repeat(&t.procedure, gmmInterval, nasTries, func() { t.send(request) }, func() {
		t.lastFault = fmt.Errorf("no answer to %v", request.Type)
		t.becomeIdle()
		t.reconcile()
	})
}

// restartProcedure gives up a request that went to another cell, or to an SGSN that has restarted since.
func (t *Terminal) restartProcedure() {
	switch t.state {
	case Attaching:
		t.becomeIdle()
	case Updating:
		t.update(t.cell.RAI == t.rai)
	}
}

// handleAccept ends an attach or a routeing area update.
func (t *Terminal) handleAccept(m *nas.Message, during State, complete nas.Type) {
	id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI))
	if t.state != during {
		if t.state == Ready && id.PTMSI == t.ptmsi { // our Complete was lost
			t.send(nas.New(complete))
		}
		return
	}
	if gsm.DecodeRAI(m.Get(nas.RAI)) != t.cell.RAI { // it answers a request from before a move
		return
	}
	t.procedure.Stop()
	t.state = Ready
	t.lastFault = nil
	t.takeIdentity(m)
	t.takeTimers(m)
	if m.Has(nas.ContextStatus) {
		t.keepOnly(nas.NSAPISet(m.Uint(nas.ContextStatus)))
	}
	if during == Attaching {
		t.env.Count("attach", "accepted")
	}
	if id.Kind == gsm.KindPTMSI {
		t.send(nas.New(complete))
	}
}

func (t *Terminal) takeIdentity(m *nas.Message) {
	if id, _ := gsm.DecodeIdentity(m.Get(nas.PTMSI)); id.Kind == gsm.KindPTMSI {
		t.ptmsi = id.PTMSI
	}
	t.rai = gsm.DecodeRAI(m.Get(nas.RAI))
	t.signature = append([]byte(nil), m.Get(nas.Signature)...)
	if t.ptmsi != 0 {
		t.useTLLI(t.ptmsi.Local())
	}
}

// handleReject follows TS 24.008 §4.7.3.1.4 and §4.7.5.1.4.
func (t *Terminal) handleReject(m *nas.Message) {
	cause := nas.GMMCause(m.Uint(nas.Cause))
	t.lastFault = fmt.Errorf("%v: %v", m.Type, cause)
	t.becomeIdle()
	switch {
	case cause == nas.IdentityNotDerived:
		t.forgetIdentity()
	case cause == nas.ImplicitlyDetached:
	case cause < nas.MSCNotReachable: // the causes below it bar this card, or bar it here
		t.giveUp(t.lastFault)
	}
	if m.Type == nas.AttachReject {
		t.env.Set(&t.backoff, gmmInterval, t.reconcile)
	}
}

var errAuthentication = errors.New("authentication rejected: the terminal's key is not the HLR's")

// giveUp stops the terminal from trying again until its user says so.
func (t *Terminal) giveUp(err error) {
	t.becomeIdle()
	t.wanted = false
	t.forgetIdentity()
	t.sessions = nil
	t.env.Log.Info("the network will not have this terminal", "reason", err)
	t.failWaiters(err)
}

func (t *Terminal) forgetIdentity() {
	t.ptmsi = 0
	t.signature = nil
}

func (t *Terminal) becomeIdle() {
	t.state = Idle
	t.procedure.Stop()
	t.periodic.Stop()
	t.keepOnly(0)
}
