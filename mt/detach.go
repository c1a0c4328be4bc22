package mt

import (
	"fmt"

	"github.com/plmn/plmn/internal/wire/nas"
)

// Detach detaches the terminal (TS 24.008 §4.7.4.1). It cannot fail: a terminal that gets no
// answer is detached as far as its user goes, and keeps telling the network.
func (t *Terminal) Detach(done func(error)) {
	t.failWaiters(ErrDetached)
	t.wanted = false
	t.leaveServer(func() {
		if t.wanted { // Attach has been called meanwhile
			done(nil)
			return
		}
		known := t.state != Idle
		t.becomeIdle()
		t.sessions = nil
		t.held = nil
		if known {
			t.begin(Detaching, t.detachRequest(nas.GPRSDetach))
		}
		deadline := t.env.Now().Add(t.config.Patience)
		t.env.After(t.config.Patience, t.reconcile)
		t.await(func() bool { return t.state != Detaching || t.env.Now() >= deadline }, func(error) { done(nil) })
	})
}

// detachRequest names the terminal, which may be in a routeing area that does not know its TLLI.
func (t *Terminal) detachRequest(kind uint32) *nas.Message {
	m := nas.New(nas.DetachRequest, nas.DetachType.Uint(kind))
	if t.ptmsi != 0 {
		m.List = append(m.List, nas.PTMSI.Of(t.ptmsi.Identity().Append(nil)), nas.Signature.Of(t.signature))
	}
	return m
}

// handleDetach is detach by the network (§4.7.4.2).
func (t *Terminal) handleDetach(m *nas.Message) {
	kind := m.DetachKind()
	if t.state == Idle || t.state == Attaching && kind == nas.Reattach {
		return
	}
	t.send(nas.New(nas.DetachAccept))
	switch kind {
	case nas.Reattach:
		t.becomeIdle()
	case nas.DoNotReattach:
		t.giveUp(fmt.Errorf("detached by the network: %v", nas.GMMCause(m.Uint(nas.Cause))))
	}
}
