package ns

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/node"
)

// MaxEntityVCs is how many virtual connections an entity has.
const MaxEntityVCs = 64

// An Entity is all the virtual connections between one BSS and its SGSN, at either end.
type Entity struct {
	Env  *node.Env
	NSEI uint16
	// Dead is called when the peer answers on none of them.
	Dead func()

	VCs []*VC
	out []byte
}

// Add makes a connection one of the entity's.
func (e *Entity) Add(v *VC) *VC {
	v.entity = e
	e.VCs = append(e.VCs, v)
	return v
}

// Remove ends the connections that meet a condition.
func (e *Entity) Remove(which func(*VC) bool) {
	e.VCs = slices.DeleteFunc(e.VCs, func(v *VC) bool {
		if !which(v) {
			return false
		}
		v.test.Stop()
		return true
	})
}

// Clear ends all connections.
func (e *Entity) Clear() { e.Remove(func(*VC) bool { return true }) }

// Named returns the connection with a VCI, or nil.
func (e *Entity) Named(vci uint16) *VC {
	return e.Find(func(v *VC) bool { return v.Named && v.VCI == vci })
}

// To returns a connection to an endpoint, or nil.
func (e *Entity) To(peer netip.AddrPort) *VC {
	return e.Find(func(v *VC) bool { return v.Peer.Addr == peer })
}

// Find returns the first connection that meets a condition, or nil.
func (e *Entity) Find(which func(*VC) bool) *VC {
	if i := slices.IndexFunc(e.VCs, which); i >= 0 {
		return e.VCs[i]
	}
	return nil
}

func (e *Entity) checkLife() {
	if e.Find(func(v *VC) bool { return !v.silent }) == nil {
		e.Dead()
	}
}

// SendData sends a BSSGP PDU. Those with one selector take one connection, and so keep their order (§4.4).
func (e *Entity) SendData(bvci uint16, selector uint32, sdu []byte) {
	var total uint32
	for _, v := range e.VCs {
		total += v.weight(bvci)
	}
	if total == 0 {
		e.Env.Drop("NS-VC blocked")
		return
	}
	lot := selector % total
	for _, v := range e.VCs {
		if lot < v.weight(bvci) {
			v.send(&PDU{Type: Unitdata, BVCI: bvci, SDU: sdu})
			return
		}
		lot -= v.weight(bvci)
	}
}

// weight returns the connection's share of the traffic of a BVC.
func (v *VC) weight(bvci uint16) uint32 {
	switch {
	case !v.Unblocked || v.silent:
		return 0
	case bvci == 0:
		return uint32(v.Peer.SignallingWeight)
	}
	return uint32(v.Peer.DataWeight)
}
