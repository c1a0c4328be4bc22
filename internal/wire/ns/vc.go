package ns

import (
	"time"

	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/node"
)

// The timers and counts of §11.
const (
	testInterval  = 30 * time.Second // Tns-test
	aliveInterval = 3 * time.Second  // Tns-alive
	aliveRetries  = 10
)

// A VC is one end of a virtual connection. It does what both ends do alike: it answers reset,
// block, unblock and alive, and tests the peer.
type VC struct {
	Socket node.Socket
	Peer   Endpoint
	// Named says that the connection has the reset and block procedures, and so a VCI.
	Named     bool
	VCI       uint16
	Unblocked bool

	entity *Entity
	silent bool // the peer has failed the test
	test   node.Timer
}

// Send sends a PDU of the Network Service itself.
func (v *VC) Send(t Type, ies ...ie.IE) { v.send(New(t, ies...)) }

func (v *VC) send(p *PDU) {
	e := v.entity
	e.out = p.Append(e.out[:0])
	v.Socket.Send(v.Peer.Addr, e.out)
}

// Handle does what p asks of either end, and reports whether p carries data to pass up.
func (v *VC) Handle(p *PDU) bool {
	e := v.entity
	switch p.Type {
	case Unitdata:
		if !v.Unblocked {
			v.Send(Status, Cause.Uint(CauseBlocked), VCI.Uint(uint32(v.VCI)))
		}
		return v.Unblocked
	case Reset:
		v.Unblocked = false
		v.Send(ResetAck, VCI.Uint(uint32(v.VCI)), NSEI.Uint(uint32(e.NSEI)))
		v.Test()
	case Block: // it may come on another connection than the one that it names
		named := VCI.Of(p.Get(VCI))
		if target := e.Named(uint16(p.Uint(VCI))); target == nil {
			v.Send(Status, Cause.Uint(CauseUnknownVC), named)
		} else {
			target.Unblocked = false
			v.Send(BlockAck, named)
		}
	case Unblock:
		v.Unblocked = true
		v.Send(UnblockAck)
	case Alive:
		v.Send(AliveAck)
	case AliveAck:
		if v.test.Running() {
			v.silent = false
			e.Env.Set(&v.test, testInterval, v.Test)
		}
	}
	return false
}

// Test starts the test procedure (§7.4), which goes on until the connection is removed.
func (v *VC) Test() {
	e := v.entity
	e.Env.Repeat(&v.test, aliveInterval, aliveRetries, func() { v.Send(Alive) }, func() {
		v.silent = true
		e.Env.Set(&v.test, testInterval, v.Test)
		e.checkLife()
	})
}
