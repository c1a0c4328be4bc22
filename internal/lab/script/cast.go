// Package script plays the steps of a scenario in which peers send and expect messages. docs/peers.md describes them.
// Only the driver's conductor may use it.
package script

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/peer/role"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/node"
)

// A PeerSpec describes a peer.
type PeerSpec struct {
	yamlfile.Place
	Name    string     `yaml:"name"`
	As      role.Role  `yaml:"as"`
	Address netip.Addr `yaml:"address"`
	// SGSN is the number of the one that a BSS, a terminal or a GGSN turns to. Port is the other end's on Gb or GSUP.
	SGSN int              `yaml:"sgsn" range:"1 250"`
	Port uint16           `yaml:"port"`
	IMSI gsm.IMSI         `yaml:"imsi"`
	K    *subscribers.Key `yaml:"k"`
	OPc  *subscribers.Key `yaml:"opc"`
	// Obliging makes it answer requests by itself.
	Obliging bool `yaml:"obliging"`
	// Optional lets the run go on without it if it cannot take its place. The steps that need it are then skipped.
	Optional bool `yaml:"optional"`
	// Unplanned says that its steps are not known beforehand, so an SGSN must open Gn in any case.
	Unplanned bool
}

// Check implements [yamlfile.Checker].
func (s *PeerSpec) Check() error {
	switch {
	case s.Name == "" || s.As == "":
		return errors.New("a peer needs a name and a role, as in {name: tester, as: sgsn}")
	case s.Address.IsUnspecified() || s.Address.IsMulticast():
		return yamlfile.Under(errors.New("need the address at which the nodes reach the peer"), "address")
	}
	return nil
}

// MaxPeers is how many peers a stage holds.
const MaxPeers = 250

// DefaultIMSI is the subscriber that peers speak of.
const DefaultIMSI = "001010000000900"

// A Cast is the peers of a stage, and the values that their steps share.
type Cast struct {
	stage       *stage.Stage
	actors      []*actor
	values      values
	arrows      arrows
	subscribers sync.Map // has the IMSIs of the peers
	// acted is when something was last sent or done. A silence counts from then.
	acted node.Time
}

// NewCast returns a cast without peers. The values are in addition to imsi, apn, gateway, plmn and the addresses of the nodes.
func NewCast(s *stage.Stage, given map[string]string) *Cast {
	apn := s.Config.APNs[0]
	v := values{text: map[string]string{"imsi": DefaultIMSI, "apn": string(apn.Name), "gateway": "10.45.0.1"}, saved: map[string]bool{}}
	v.text["plmn"] = s.Config.PLMN.String()
	if apn.Pool.IsValid() {
		v.text["gateway"] = apn.Gateway().String()
	}
	for _, h := range s.Config.Hosts() {
		v.text[h.Name] = h.Addr.String()
	}
	maps.Copy(v.text, given)
	return &Cast{stage: s, values: v}
}

// Add adds a peer, and starts nothing. One that has a node's address takes that node's place, unless it is optional.
func (c *Cast) Add(spec PeerSpec) error {
	if len(c.actors) >= MaxPeers {
		return fmt.Errorf("more than %d peers", MaxPeers)
	}
	own, err := c.describe(spec)
	if err != nil {
		return err
	}
	if err := c.stage.AddPeer(spec.Name, own.Addr); err != nil {
		return err
	}
	network := c.stage.Config
	for _, h := range network.Hosts() {
		if string(h.Kind) == string(spec.As) && *h.Addr == own.Addr && !spec.Optional && !network.IsExternal(h) {
			network.External = append(network.External, h.Name)
		}
	}
	c.subscribers.Store(own.IMSI, nil)
	c.values.text[spec.Name] = own.Addr.String()
	c.actors = append(c.actors, newActor(c, spec, own))
	return nil
}

func (c *Cast) describe(spec PeerSpec) (own role.Config, err error) {
	const firstCell, ownLAC = 901, 9
	network := c.stage.Config
	if spec.SGSN > len(network.SGSNs) {
		return own, fmt.Errorf("%s names SGSN %d, and there are %d", spec.Name, spec.SGSN, len(network.SGSNs))
	}
	own = role.Config{
		Name: spec.Name, Role: spec.As, Port: spec.Port, Obliging: spec.Obliging, OffGn: spec.As == role.SGSN && !spec.Obliging && !spec.Unplanned,
		SGSN: network.SGSNs[max(spec.SGSN, 1)-1], GGSN: network.GGSN, HLR: network.HLR,
		Cell: gsm.Cell{RAI: gsm.RAI{PLMN: network.PLMN, LAC: ownLAC, RAC: 1}, ID: uint16(firstCell + len(c.actors))},
		K:    milenage.TestK, OPc: milenage.TestOPc, Knows: c.knows,
	}
	if spec.K != nil {
		own.K = milenage.Block(*spec.K)
	}
	if spec.OPc != nil {
		own.OPc = milenage.Block(*spec.OPc)
	}
	own.Addr, err = c.addressOf(spec, own)
	err = cmp.Or(err, c.values.read("imsi", &own.IMSI), c.values.read("apn", &own.APN), c.values.read("gateway", &own.Gateway))
	if err == nil && spec.As == role.MT { // each terminal is another subscriber
		own.IMSI, err = subscribers.NthIMSI(own.IMSI, c.count(role.MT))
	}
	own.IMSI = cmp.Or(spec.IMSI, own.IMSI)
	return own, err
}

func (c *Cast) count(r role.Role) (n int) {
	for _, a := range c.actors {
		if a.peer.Role == r {
			n++
		}
	}
	return n
}

func (c *Cast) addressOf(spec PeerSpec, own role.Config) (netip.Addr, error) {
	towards := own.SGSN
	switch {
	case spec.Address.IsValid():
		return spec.Address, nil
	case spec.As == role.GGSN:
		return own.GGSN, nil
	case spec.As == role.HLR:
		return own.HLR, nil
	case spec.As == role.SGSN:
		towards = own.GGSN
	}
	list, err := live.AddressesTowards(context.Background(), towards)
	if err != nil {
		return netip.Addr{}, err
	}
	return list[len(c.actors)%len(list)], nil
}

// knows reports whether a peer that plays the HLR has a subscriber: a test subscriber, or that of a peer.
func (c *Cast) knows(imsi gsm.IMSI) bool {
	const firstTest, lastTest = "001010000000001", "001010000001000"
	digits := imsi.String()
	isTest := len(digits) == len(firstTest) && digits >= firstTest && digits <= lastTest
	_, isPeer := c.subscribers.Load(imsi)
	return isTest || isPeer
}

// Size returns how many peers there are.
func (c *Cast) Size() int { return len(c.actors) }

// actor returns the peer with a name. Without a name it returns the only one.
func (c *Cast) actor(name, key string) (*actor, error) {
	var names []string
	for _, a := range c.actors {
		if a.spec.Name == name || name == "" && len(c.actors) == 1 {
			return a, nil
		}
		names = append(names, a.spec.Name)
	}
	switch {
	case names == nil:
		return nil, errors.New("the scenario has no peers: name one as in `peers: [{name: tester, as: sgsn}]`")
	case name == "":
		return nil, fmt.Errorf("need `%s`, with one of the peers %s", key, strings.Join(names, ", "))
	}
	return nil, textfile.Unknown("peer", name, names)
}

// How long a link may take to come up, and a peer to tidy up.
const (
	poll        = 2 * time.Millisecond
	startTime   = 5 * time.Second
	leavingTime = time.Second
	// settleTime lets a node do what follows from a detach, which gets no answer.
	settleTime = 20 * time.Millisecond
)

// Start starts the peers that do not run yet, and waits until their links are up.
func (c *Cast) Start(done func(error)) {
	for _, a := range c.actors {
		if err := a.start(); err != nil {
			done(err)
			return
		}
	}
	c.when((*role.Peer).Ready, startTime, func(late []*actor) {
		var err error
		for _, a := range late {
			err = cmp.Or(err, a.giveUp())
		}
		done(err)
	})
}

// Leave ends what the peers have set up at the nodes, and forgets what they have heard.
func (c *Cast) Leave(done func()) {
	if len(c.actors) == 0 {
		done()
		return
	}
	c.each(func(a *actor) {
		a.forget()
		a.peer.Leave()
	})
	c.when((*role.Peer).Idle, leavingTime, func([]*actor) { c.stage.Driver.After(settleTime, done) })
}

// each runs a function as a handler of each peer that runs.
func (c *Cast) each(do func(*actor)) {
	for _, a := range c.actors {
		if a.process != nil {
			a.process.Do(func(*node.Env) { do(a) })
		}
	}
}

// when calls done once a condition holds for each peer, or after a time with those for which it does not.
func (c *Cast) when(holds func(*role.Peer) bool, patience time.Duration, done func(late []*actor)) {
	deadline := c.stage.Driver.Now() + patience
	var look func()
	look = func() {
		var late []*actor
		c.each(func(a *actor) {
			if !holds(a.peer) {
				late = append(late, a)
			}
		})
		if late == nil || c.stage.Driver.Now() >= deadline {
			done(late)
		} else {
			c.stage.Driver.After(poll, look)
		}
	}
	look()
}

// Plan tells the peers which steps are to come, so that each knows which requests it must leave to them. An exchange may be nil.
func (c *Cast) Plan(exchanges []*Exchange) {
	c.arrows.clear()
	c.Act()
	c.each(func(a *actor) {
		a.forget()
		for _, x := range exchanges {
			if x != nil && x.await != nil && x.await.at == a && x.await.isPlanned() {
				a.plan = append(a.plan, x.await)
			}
		}
	})
}

// Act notes that a step does something now.
func (c *Cast) Act() { c.acted = node.Time(c.stage.Driver.Now()) }

// address reads the name of a node or a peer, or an address.
func (c *Cast) address(name string) (netip.Addr, error) {
	if addr, err := netip.ParseAddr(name); err == nil {
		return addr, nil
	}
	known := []string{string(config.KindSGSN)}
	for _, a := range c.actors {
		if a.spec.Name == name {
			return a.peer.Addr, nil
		}
		known = append(known, a.spec.Name)
	}
	for _, h := range c.stage.Config.Hosts() {
		if h.IsNamed(name) {
			return *h.Addr, nil
		}
		known = append(known, h.Name)
	}
	return netip.Addr{}, textfile.Unknown("node or peer", name, known)
}
