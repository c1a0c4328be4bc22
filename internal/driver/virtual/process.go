package virtual

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

const (
	never time.Duration = math.MaxInt64
	// maxHeld is how many datagrams wait for a paused node, as they would in its socket buffers.
	maxHeld = 4096
)

// A process is one life of a node, and its [node.Wires].
type process struct {
	driver       *Driver
	env          *node.Env
	drift        driver.Drift
	wakeAt       time.Duration // of the earliest wake-up in the queue
	dueAt        time.Duration // of the node's next timer, which may be later
	dead, paused bool
	held         []happening
	unbind       []func()
	streams      []*stream
}

// enter prepares the node for a handler, and reports whether it can run one.
func (p *process) enter() bool {
	if p.dead || p.paused {
		return false
	}
	p.env.Advance(p.drift.Local(p.driver.now))
	return true
}

// leave makes sure that the node is woken for its next timer.
func (p *process) leave() {
	p.dueAt = never
	if deadline := p.env.Deadline(); deadline != node.Never {
		p.dueAt = max(p.drift.True(deadline), p.driver.now)
	}
	p.setAlarm()
}

func (p *process) setAlarm() {
	if p.dueAt < p.wakeAt {
		p.wakeAt = p.dueAt
		p.driver.queue.push(p.dueAt, p)
	}
}

// happen is a wake-up. One that an earlier one has replaced does nothing.
func (p *process) happen() {
	if p.driver.now != p.wakeAt {
		return
	}
	p.wakeAt = never
	if p.dueAt > p.driver.now { // its timer has been stopped, so there is no need to disturb the node
		p.setAlarm()
	} else if p.enter() {
		p.leave()
	}
}

func (p *process) Do(f func(*node.Env)) {
	switch {
	case p.enter():
		f(p.env)
		p.leave()
	case !p.dead:
		p.held = append(p.held, call(func() { p.Do(f) }))
	}
}

func (p *process) Inspect(f func(*node.Env)) {
	if p.enter() { // which brings its clock up to date
		p.leave()
	}
	f(p.env)
}

func (p *process) Pause() { p.paused = true }

func (p *process) Resume() {
	held := p.held
	p.paused = false
	p.held = nil
	p.Do(func(*node.Env) {})
	for _, h := range held {
		h.happen()
	}
}

func (p *process) SetDrift(fraction float64) {
	p.drift.Set(p.driver.now, fraction)
	p.leave()
}

func (p *process) Kill() {
	for _, unbind := range p.unbind {
		unbind()
	}
	for _, s := range slices.Clone(p.streams) {
		s.Close()
	}
	p.dead = true
	p.dueAt = never
	p.unbind = nil
	p.held = nil
}

func (p *process) OpenDevice(node.DeviceConfig, func([]node.Packet)) (node.Device, error) {
	return nil, errors.New("a TUN device needs the real clock")
}
