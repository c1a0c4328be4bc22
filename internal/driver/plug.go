package driver

import (
	"net/netip"
	"sync/atomic"

	"github.com/plmn/plmn/node"
)

// A Plug takes the place of a node's TUN device, so that a program is the host behind it. It serves each life of the node in turn.
type Plug struct {
	// Out gets each packet that the node writes, within the node's handler. The packet is borrowed.
	Out func(packet []byte)
	// Addressed, if not nil, gets the addresses that the node gives its device, likewise.
	Addressed func([]netip.Prefix)

	life atomic.Pointer[plugged]
}

type plugged struct {
	*Plug
	node.Wires
	node    node.Node
	process Process
	receive func([]node.Packet)
}

// Start starts a node whose device is the plug.
func (p *Plug) Start(d Driver, name string, n node.Node) (process Process, err error) {
	life := &plugged{Plug: p, node: n}
	life.process, err = d.Start(name, life)
	if err == nil && life.receive != nil {
		p.life.Store(life)
	}
	return life.process, err
}

// In gives the node a packet, which it may keep and change. It is not for use within a handler.
func (p *Plug) In(packet []byte) {
	if life := p.life.Load(); life != nil {
		life.process.Do(func(*node.Env) { life.receive([]node.Packet{{Data: packet}}) })
	}
}

// Start implements [node.Node].
func (p *plugged) Start(env *node.Env) error {
	p.Wires = env.Wires
	env.Wires = p
	return p.node.Start(env)
}

// OpenDevice takes the place of the driver's.
func (p *plugged) OpenDevice(_ node.DeviceConfig, receive func([]node.Packet)) (node.Device, error) {
	p.receive = receive
	return p, nil
}

// Name, Write and SetAddresses implement [node.Device].
func (p *plugged) Name() string        { return "plug" }
func (p *plugged) Write(packet []byte) { p.Out(packet) }

func (p *plugged) SetAddresses(addrs []netip.Prefix) error {
	if p.Addressed != nil {
		p.Addressed(addrs)
	}
	return nil
}
