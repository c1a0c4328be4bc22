package mt

import (
	"time"

	"github.com/plmn/plmn/internal/wire/nas"
)

// defaultReady is T3314 where the network names none.
const defaultReady = 44 * time.Second

// update is the routeing area update, normal or periodic (TS 24.008 §4.7.5.1).
func (t *Terminal) update(periodic bool) {
	kind := uint32(nas.PeriodicUpdate)
	if !periodic {
		kind = nas.NormalUpdate
		t.useTLLI(t.ptmsi.Foreign())
	}
	var contexts nas.NSAPISet
	for _, s := range t.sessions {
		if s.isActive() {
			contexts = contexts.With(s.nsapi)
		}
	}
	t.keepOnly(contexts) // an activation under way starts again afterwards
	t.begin(Updating, nas.New(nas.UpdateRequest,
		nas.UpdateType.Uint(uint32(t.keyNumber)<<4|kind),
		nas.OldRAI.Of(t.rai.Append(nil)),
		nas.RadioAccess.Of(nas.RadioCapability()),
		nas.Signature.Of(t.signature),
		nas.ContextStatus.Uint(uint32(contexts))))
}

func (t *Terminal) takeTimers(m *nas.Message) {
	t.readyTime = defaultReady
	if m.Has(nas.ReadyTimer) {
		t.readyTime, _ = nas.DecodeTimer(m.Uint(nas.ReadyTimer))
	}
	t.periodic.Stop()
	var on bool
	t.periodicTime, on = nas.DecodeTimer(m.Uint(nas.PeriodicTimer))
	if on && t.periodicTime > 0 {
		t.watchPeriodic()
	}
}

// watchPeriodic runs T3312, which starts when the terminal goes to STANDBY.
func (t *Terminal) watchPeriodic() {
	if left := t.lastFrame.Add(t.readyTime + t.periodicTime).Sub(t.env.Now()); left > 0 {
		t.env.Set(&t.periodic, left, t.watchPeriodic)
	} else if t.connected() {
		t.update(true)
	} else {
		t.env.Set(&t.periodic, gmmInterval, t.watchPeriodic)
	}
}
