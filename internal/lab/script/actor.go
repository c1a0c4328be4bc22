package script

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/peer/role"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/node"
)

// maxInbox is how many messages a peer keeps for the steps to come. It forgets the oldest.
const maxInbox = 4096

// An actor is a peer with what it has heard and what it waits for.
type actor struct {
	cast    *Cast
	spec    PeerSpec
	peer    *role.Peer
	process driver.Process // nil until it runs, and if it is absent
	absent  error          // why an optional peer takes no part

	// These are used only within the peer's handlers.
	inbox []*role.Heard
	waits []*wait
	// plan has what the steps expect of the peer, in order, and next is the first that has yet to come.
	plan []*awaiting
	next int
}

func newActor(c *Cast, spec PeerSpec, own role.Config) *actor {
	a := &actor{cast: c, spec: spec}
	a.peer = &role.Peer{Config: own, Hear: a.hear, Holds: a.holds}
	return a
}

// A Skip is the error of a step that says nothing about the node, since something optional is absent.
type Skip struct{ Reason string }

func (s Skip) Error() string { return s.Reason }

func (a *actor) start() (err error) {
	if tried := a.process != nil || a.absent != nil; tried {
		return nil
	}
	a.process, err = a.cast.stage.Driver.Start(a.spec.Name, a.peer)
	switch {
	case err == nil:
		return nil
	case a.spec.Optional && errors.Is(err, live.ErrInUse):
		return a.doWithout(fmt.Errorf("cannot play the %s: another program has %v", strings.ToUpper(string(a.spec.As)), a.peer.Addr))
	}
	return a.doWithout(fmt.Errorf("cannot play the %s at %v: %w", strings.ToUpper(string(a.spec.As)), a.peer.Addr, err))
}

// giveUp is for a peer whose link has not come up.
func (a *actor) giveUp() error {
	a.process.Kill()
	a.process = nil
	if a.spec.As == role.HLR {
		return a.doWithout(fmt.Errorf("no SGSN has connected to the HLR at %v", a.peer.Addr))
	}
	return a.doWithout(fmt.Errorf("no answer on Gb from %v: is the SGSN running, and does it accept a BSS that sends NS-RESET?", a.peer.SGSN))
}

func (a *actor) doWithout(why error) error {
	a.absent = Skip{why.Error()}
	if a.spec.Optional {
		return nil
	}
	return a.spec.Wrap(fmt.Errorf("%s: %w", a.spec.Name, why))
}

func (a *actor) forget() {
	for _, w := range a.waits {
		w.timer.Stop()
	}
	a.inbox = nil
	a.waits = nil
	a.plan = nil
	a.next = 0
}

// holds moves on in the plan. It cannot go by the step that is being played, since a message may come before that begins.
func (a *actor) holds(kind message.Kind) bool {
	if a.next == len(a.plan) || !slices.Contains(a.plan[a.next].kinds, kind) {
		return slices.ContainsFunc(a.waits, func(w *wait) bool { return w.Hold && slices.Contains(w.kinds, kind) })
	}
	a.next++
	return a.plan[a.next-1].Hold
}

func (a *actor) hear(h *role.Heard) {
	if !h.Upkeep {
		a.cast.arrows.add(a.spec.Name+" <── ", h.Message, h.Fault)
	}
	for _, w := range a.waits {
		if a.offer(w, h) {
			return
		}
	}
	a.inbox = append(a.inbox[max(0, len(a.inbox)-maxInbox+1):], h)
}

// begin looks through what has come, and else waits.
func (a *actor) begin(env *node.Env, w *wait) {
	a.waits = append(a.waits, w)
	place := slices.Index(a.plan, w.awaiting)
	for i, h := range a.inbox {
		if a.offer(w, h) {
			a.inbox = slices.Delete(a.inbox, i, i+1)
			a.next = max(a.next, place+1)
			return
		}
	}
	if place >= 0 {
		a.next = place
	}
	env.Set(&w.timer, w.patience(), func() { a.end(w, nil, w.timeOut()) })
}

// offer reports whether a message has ended a wait.
func (a *actor) offer(w *wait, h *role.Heard) bool {
	settled, err := w.judge(h)
	if settled {
		a.end(w, h, err)
	}
	return settled
}

func (a *actor) end(w *wait, h *role.Heard, err error) {
	w.timer.Stop()
	a.waits = slices.DeleteFunc(slices.Clone(a.waits), func(other *wait) bool { return other == w })
	a.cast.stage.Driver.After(0, func() { w.done(h, err) })
}
