// Package mt is a mobile terminal: a GPRS stack from the radio up to IP, and the first level of the cache.
//
// A terminal keeps what its user wants (to be attached, with these contexts) apart from what it
// has, and works towards the first. So it recovers by itself from a reject, a restart of any node,
// or a move. Its methods must be called as the node's handlers, and answer through callbacks.
package mt

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// Config is the settings of a terminal.
type Config struct {
	IMSI   gsm.IMSI
	K, OPc [16]byte
	// SQN is the highest sequence number that the card has seen.
	SQN uint64
	// Addr is the terminal's own end of Um, and Cell the cell that it starts in.
	Addr, Cell netip.Addr
	// Contexts are activated after each attach.
	Contexts []Context

	// Scheme makes the terminal's half of the cache, which defaults to [NewLeased].
	Scheme scheme.Scheme
	// CacheSize is in items, and defaults to 100. The terminal keeps so many that have numbers, and so many that have names.
	CacheSize int
	// Disk, if not nil, keeps the cache between lives.
	Disk scheme.Disk
	// Patience is how long a read or a ping waits. It defaults to 4.5 s, which suits the ideal radio.
	Patience time.Duration
	// Device, if it has a name, is a TUN device that gets the terminal's IP packets.
	Device node.DeviceConfig
	// NamesDisk is Disk for the items that have names.
	NamesDisk scheme.Disk
}

// A Context is a PDP context as a user asks for it.
type Context struct {
	APN  gsm.APN
	Type gsm.PDPType // defaults to IPv4
	// QoS defaults to the subscribed one.
	QoS gsm.QoS
	// User and Password, of up to 64 bytes each, are for an APN that wants a login. It is by PAP unless CHAP is set.
	User, Password string
	CHAP           bool
}

// State is a terminal's place in mobility management.
type State string

// The states. An attached terminal is READY for a while after it has sent, and then STANDBY.
const (
	Idle      State = "IDLE"
	Attaching State = "ATTACHING"
	Ready     State = "READY"
	Standby   State = "STANDBY"
	Updating  State = "UPDATING"
	Detaching State = "DETACHING"
)

// ErrDetached is the outcome of anything that needs the network, while the user has not attached.
var ErrDetached = errors.New("the terminal is detached")

// settleTime is how long an attach, a move or an activation may take, with all its retries.
const settleTime = 2 * time.Minute

// Terminal is the node.
type Terminal struct {
	config Config
	env    *node.Env
	usim   *milenage.USIM

	radio
	mobility
	sessions []*session
	data
	cache cacheLink
	names *names // nil until a name is used
	links []*cacheLink
	hurry

	waiters []*waiter
}

// A waiter is a user's call that ends when the terminal has what it wants, or cannot get it.
type waiter struct {
	reached func() bool
	done    func(error)
	timer   node.Timer
}

// New returns a terminal that is switched on but not attached.
func New(c Config) *Terminal {
	c.CacheSize = cmp.Or(c.CacheSize, 100)
	c.Patience = cmp.Or(c.Patience, 4500*time.Millisecond)
	if c.Scheme.NewClient == nil {
		c.Scheme.NewClient = NewLeased
	}
	return &Terminal{config: c, usim: milenage.NewUSIM(c.K, c.OPc, milenage.SQN(c.SQN)), mobility: mobility{state: Idle}}
}

// Start implements [node.Node].
func (t *Terminal) Start(env *node.Env) (err error) {
	t.env = env
	env.Log = env.Log.With("imsi", t.config.IMSI)
	if t.air, err = env.Bind(netip.AddrPortFrom(t.config.Addr, 0), node.Each(t.receiveUm)); err != nil {
		return err
	}
	if t.config.Device.Name != "" {
		if t.device, err = env.OpenDevice(t.config.Device, node.Each(t.fromDevice)); err != nil {
			return err
		}
	}
	t.cache.start(t, cacheproto.Port, t.config.Disk)
	t.cache.client = t.config.Scheme.NewClient(&t.cache)
	t.cache.deliver = t.cache.client.Receive
	t.links = []*cacheLink{&t.cache}
	t.tune(t.config.Cell)
	return nil
}

// reconcile takes the next step towards what the user wants. Every event ends with it.
func (t *Terminal) reconcile() {
	switch {
	case !t.camped:
	case t.state == Idle && t.wanted && !t.backoff.Running():
		t.attach()
	case t.state != Ready:
	case t.cell.RAI != t.rai:
		t.update(false)
	default:
		if t.movedCell {
			t.sendEmpty()
		}
		t.activateWanted()
		t.flushHeld()
	}
	t.noticeServer()
	t.watchStall()
	t.finishWaiters(func(w *waiter) bool { return w.reached() }, nil)
}

// connected reports whether user data can go out.
func (t *Terminal) connected() bool { return t.camped && t.state == Ready && t.cell.RAI == t.rai }

// settled reports whether the terminal has all that its user wants.
func (t *Terminal) settled() bool {
	allUp := !slices.ContainsFunc(t.sessions, func(s *session) bool { return s.state != up || s.modifying })
	return t.camped && (!t.wanted || t.connected() && allUp)
}

func (t *Terminal) await(reached func() bool, done func(error)) {
	w := &waiter{reached: reached, done: done}
	t.waiters = append(t.waiters, w)
	t.env.Set(&w.timer, settleTime, func() {
		t.finishWaiters(func(v *waiter) bool { return v == w }, cmp.Or(t.lastFault, errors.New("the network does not answer")))
	})
	t.reconcile()
}

func (t *Terminal) finishWaiters(which func(*waiter) bool, err error) {
	for i := 0; i < len(t.waiters); i++ {
		if w := t.waiters[i]; which(w) {
			t.waiters = slices.Delete(t.waiters, i, i+1)
			w.timer.Stop()
			w.done(err)
			i = -1 // done may have changed the list
		}
	}
}

func (t *Terminal) failWaiters(err error) {
	waiting := slices.Clone(t.waiters)
	t.finishWaiters(func(w *waiter) bool { return slices.Contains(waiting, w) }, err)
}

// Status is a terminal's state at one moment.
type Status struct {
	State    State
	Cell     gsm.Cell
	Coverage bool
	PTMSI    gsm.PTMSI
	Contexts []ActiveContext
	// Device is the name of the TUN device, if there is one.
	Device string
	// BytesUp and BytesDown count what the terminal has sent and heard on the radio: frames, or with RLC/MAC blocks.
	BytesUp, BytesDown uint64
}

// An ActiveContext is what the network has given for a [Context].
type ActiveContext struct {
	APN     gsm.APN
	NSAPI   gsm.NSAPI
	Address gsm.PDPAddress
	DNS     []netip.Addr
	MTU     uint16
	QoS     gsm.QoS
}

// Status returns the terminal's state.
func (t *Terminal) Status() Status {
	s := Status{State: t.state, Cell: t.cell, Coverage: !t.dark, PTMSI: t.ptmsi, BytesUp: t.bytesUp, BytesDown: t.bytesDown}
	if t.state == Ready && t.env.Now().Sub(t.lastFrame) >= t.readyTime {
		s.State = Standby
	}
	if t.device != nil {
		s.Device = t.device.Name()
	}
	for _, c := range t.sessions {
		if c.state == up {
			s.Contexts = append(s.Contexts, ActiveContext{c.APN, c.nsapi, c.address, c.settings.DNS, c.settings.MTU, c.granted})
		}
	}
	return s
}
