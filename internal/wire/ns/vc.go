package ns

import (
	"net/netip"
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
	Env       *node.Env
	Socket    node.Socket
	Peer      netip.AddrPort
	VCI, NSEI uint16
	// Dead is called when the peer has stopped answering.
	Dead func()

	Unblocked bool
	test      node.Timer
	out       []byte
}

// Send sends a PDU of the Network Service itself.
func (v *VC) Send(t Type, ies ...ie.IE) {
	v.out = New(t, ies...).Append(v.out[:0])
	v.Socket.Send(v.Peer, v.out)
}

// SendData sends a BSSGP PDU.
func (v *VC) SendData(bvci uint16, sdu []byte) {
	if !v.Unblocked {
		v.Env.Drop("NS-VC blocked")
		return
	}
	v.out = (&PDU{Type: Unitdata, BVCI: bvci, SDU: sdu}).Append(v.out[:0])
	v.Socket.Send(v.Peer, v.out)
}

// Handle does what p asks of either end, and reports whether p carries data to pass up.
func (v *VC) Handle(p *PDU) bool {
	vci := VCI.Uint(uint32(v.VCI))
	switch p.Type {
	case Unitdata:
		if !v.Unblocked {
			v.Send(Status, Cause.Uint(CauseBlocked), vci)
		}
		return v.Unblocked
	case Reset:
		v.Unblocked = false
		v.Send(ResetAck, vci, NSEI.Uint(uint32(v.NSEI)))
		v.Test()
	case Block:
		v.Unblocked = false
		v.Send(BlockAck, vci)
	case Unblock:
		v.Unblocked = true
		v.Send(UnblockAck)
	case Alive:
		v.Send(AliveAck)
	case AliveAck:
		if v.test.Running() {
			v.Env.Set(&v.test, testInterval, v.Test)
		}
	}
	return false
}

// Test starts the test procedure (§7.4), which goes on until [VC.Stop].
func (v *VC) Test() {
	v.Env.Repeat(&v.test, aliveInterval, aliveRetries, func() { v.Send(Alive) }, v.Dead)
}

// Stop blocks the connection and stops testing it.
func (v *VC) Stop() {
	v.Unblocked = false
	v.test.Stop()
}
