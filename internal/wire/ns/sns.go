package ns

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/node"
)

// An Endpoint is one UDP port of an entity, with the shares of the traffic that it wants.
type Endpoint struct {
	Addr                         netip.AddrPort
	SignallingWeight, DataWeight uint8
}

// Plain returns an endpoint with the same share as any other.
func Plain(addr netip.AddrPort) Endpoint { return Endpoint{addr, 1, 1} }

// addressIPv6 is the first byte of an [Address] of that version.
const addressIPv6 = 2

// ListOf returns the element that lists some endpoints, all of one version of IP.
func ListOf(endpoints ...Endpoint) ie.IE {
	def := List4
	var b []byte
	for _, e := range endpoints {
		if e.Addr.Addr().Is6() {
			def = List6
		}
		b = e.append(b)
	}
	return def.Of(b)
}

func (e Endpoint) append(b []byte) []byte {
	b = append(b, e.Addr.Addr().AsSlice()...)
	b = binary.BigEndian.AppendUint16(b, e.Addr.Port())
	return append(b, e.SignallingWeight, e.DataWeight)
}

// Endpoints returns those of p's endpoints that have the same version of IP as an address.
func (p *PDU) Endpoints(like netip.Addr) []Endpoint {
	if like.Is4() {
		return decodeEndpoints(p.Get(List4), 4)
	}
	return decodeEndpoints(p.Get(List6), 16)
}

func decodeEndpoints(b []byte, addressSize int) (list []Endpoint) {
	for size := addressSize + 4; len(b) >= size; b = b[size:] {
		addr, _ := netip.AddrFromSlice(b[:addressSize])
		rest := b[addressSize:]
		list = append(list, Endpoint{netip.AddrPortFrom(addr, binary.BigEndian.Uint16(rest)), rest[2], rest[3]})
	}
	return list
}

// endpointsForm is that of a list such as "127.0.0.1:23000 weights 1/1, 127.0.0.1:23001". The weights default to 1.
func endpointsForm(addressSize int) *ie.Form {
	write := func(b []byte) string {
		var parts []string
		for _, e := range decodeEndpoints(b, addressSize) {
			parts = append(parts, fmt.Sprintf("%v weights %d/%d", e.Addr, e.SignallingWeight, e.DataWeight))
		}
		return strings.Join(parts, ", ")
	}
	return &ie.Form{Write: write, Read: readEndpoints}
}

func readEndpoints(text string) ([]byte, error) {
	var value []byte
	for part := range strings.SplitSeq(text, ",") {
		address, weights, hasWeights := strings.Cut(strings.TrimSpace(part), " weights ")
		addr, err := netip.ParseAddrPort(address)
		e := Plain(addr)
		if err == nil && hasWeights {
			_, err = fmt.Sscanf(weights, "%d/%d", &e.SignallingWeight, &e.DataWeight)
		}
		if err != nil {
			return nil, fmt.Errorf("%.64q: need endpoints such as 127.0.0.1:23000 weights 1/1", text)
		}
		value = e.append(value)
	}
	return value, nil
}

// CheckEndpoints returns the cause for refusing the whole list of a peer's endpoints, or 0 (§6.2.5.1).
func CheckEndpoints(list []Endpoint, own netip.Addr, ownCount int) uint32 {
	switch {
	case len(list) == 0 && own.Is4():
		return CauseCount4
	case len(list) == 0:
		return CauseCount6
	case len(list)*ownCount > MaxEntityVCs:
		return CauseCountVCs
	case slices.ContainsFunc(list, Endpoint.isUnusable):
		return CauseInvalidIE
	case !slices.ContainsFunc(list, func(e Endpoint) bool { return e.SignallingWeight > 0 }),
		!slices.ContainsFunc(list, func(e Endpoint) bool { return e.DataWeight > 0 }):
		return CauseWeights
	}
	return 0
}

func (e Endpoint) isUnusable() bool {
	return e.Addr.Port() == 0 || e.Addr.Addr().IsUnspecified() || e.Addr.Addr().IsMulticast()
}

// Connect gives the entity a connection from each socket to each of the peer's endpoints, and no other.
func (e *Entity) Connect(sockets []node.Socket, peers []Endpoint) {
	e.Remove(func(v *VC) bool { return indexOf(peers, v.Peer.Addr) < 0 })
	for _, peer := range peers {
		for _, socket := range sockets {
			if v := e.Find(func(v *VC) bool { return v.Socket == socket && v.Peer.Addr == peer.Addr }); v != nil {
				v.Peer = peer
			} else {
				e.Add(&VC{Socket: socket, Peer: peer, Unblocked: true})
			}
		}
	}
}

// TestAll starts the test procedure of the connections that are without.
func (e *Entity) TestAll() {
	for _, v := range e.VCs {
		if !v.test.Running() {
			v.Test()
		}
	}
}

func indexOf(list []Endpoint, addr netip.AddrPort) int {
	return slices.IndexFunc(list, func(e Endpoint) bool { return e.Addr == addr })
}

// Reconfigure serves SNS-ADD, SNS-DELETE or SNS-CHANGEWEIGHT (§6.2.6 to §6.2.8), and returns its SNS-ACK.
// own is the address of the sockets.
func (e *Entity) Reconfigure(p *PDU, own netip.Addr, sockets []node.Socket) *PDU {
	var peers []Endpoint
	for _, v := range e.VCs {
		if indexOf(peers, v.Peer.Addr) < 0 {
			peers = append(peers, v.Peer)
		}
	}
	ack := New(Ack, NSEI.Uint(uint32(e.NSEI)), Transaction.Of(p.Get(Transaction)))
	peers, refusal := change(peers, p, own)
	if refusal != nil {
		ack.List = append(ack.List, refusal...)
		return ack
	}
	if cause := CheckEndpoints(peers, own, len(sockets)); cause != 0 {
		ack.List = append(ack.List, Cause.Uint(cause))
		return ack
	}
	e.Connect(sockets, peers)
	return ack
}

// change returns a peer's endpoints as a PDU leaves them, or the elements that say why it cannot.
func change(peers []Endpoint, p *PDU, own netip.Addr) (_ []Endpoint, refusal ie.List) {
	if value := p.Get(Address); value != nil && p.Type == Delete {
		addr, _ := netip.AddrFromSlice(value[1:])
		hasIt := func(e Endpoint) bool { return e.Addr.Addr() == addr }
		if !slices.ContainsFunc(peers, hasIt) {
			return nil, ie.List{Cause.Uint(CauseUnknownAddress), Address.Of(value)}
		}
		return slices.DeleteFunc(peers, hasIt), nil
	}
	named := p.Endpoints(own)
	if len(named) == 0 {
		return nil, ie.List{Cause.Uint(CheckEndpoints(nil, own, 0))}
	}
	for _, endpoint := range named {
		i := indexOf(peers, endpoint.Addr)
		switch {
		case i < 0 && p.Type == Add:
			peers = append(peers, endpoint)
		case i < 0:
			return nil, ie.List{Cause.Uint(CauseUnknownEndpoint), ListOf(endpoint)}
		case p.Type == Delete:
			peers = slices.Delete(peers, i, i+1)
		case p.Type == Add && peers[i] != endpoint: // the same again is a repeat
			return nil, ie.List{Cause.Uint(CauseProtocolError)}
		default:
			peers[i] = endpoint
		}
	}
	return peers, nil
}
