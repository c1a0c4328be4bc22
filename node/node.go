// Package node is the contract between a network node and the driver that runs it.
//
// A node is a state machine. It has no sockets, goroutines, clock or randomness of its own: it is
// handed packets, stream data and expired timers, one call at a time, and it answers through its
// [Env]. The same node therefore runs on real sockets and in a simulation, where one seed gives
// one sequence of packets. For that to hold, a node must not let the order of a map decide what it
// sends.
//
// Buffers are borrowed in both directions. Bytes handed to a node are valid until its handler
// returns, and bytes handed to a driver are copied before the call returns. A driver never calls
// a node from inside one of these calls, and sends what a handler emitted as one batch after it.
package node

import "net/netip"

// A Node is a part of the network that a driver runs.
type Node interface {
	// Start opens the node's endpoints and sets its first timers.
	Start(env *Env) error
}

// A Packet is a UDP datagram, or an IP packet from a [Device]. Its receiver may overwrite Data.
type Packet struct {
	From netip.AddrPort
	Data []byte
}

// Wires is a driver's side of the contract: a node's only way to the outside.
type Wires interface {
	// Bind opens a UDP socket. Port 0 asks for a free port.
	Bind(addr netip.AddrPort, receive func(batch []Packet)) (Socket, error)
	// Listen accepts TCP connections.
	Listen(addr netip.AddrPort, accept func(Stream) StreamHandler) error
	// Dial starts a TCP connection. The handler learns the outcome.
	Dial(from netip.Addr, to netip.AddrPort, h StreamHandler) Stream
	// OpenDevice makes a TUN device, if the driver can.
	OpenDevice(c DeviceConfig, receive func(batch []Packet)) (Device, error)
}

// A Socket sends datagrams, which may be lost, repeated or reordered.
type Socket interface {
	Send(to netip.AddrPort, data []byte)
	// Broadcast is one transmission with many listeners, as on a radio. A capture shows it once.
	Broadcast(to []netip.AddrPort, data []byte)
}

// MaxBacklog is how many bytes a stream holds for a peer that does not read. Beyond it, the stream breaks.
const MaxBacklog = 64 << 20

// A Stream is one end of a TCP connection.
type Stream interface {
	Write(data []byte)
	// Close ends the stream after what was written. Its handler gets no further call.
	Close()
}

// A StreamHandler receives the events of one stream.
type StreamHandler interface {
	// Opened comes first, unless a dial fails.
	Opened()
	// Received gives the next bytes, cut anywhere.
	Received(data []byte)
	// Closed comes last, when the peer has closed, the stream broke or the dial failed.
	Closed(err error)
}

// DeviceConfig describes a TUN device.
type DeviceConfig struct {
	Name string // may hold %d, for the first free number
	MTU  int
	// Namespace, if set, names the network namespace that gets the device, as its default route.
	Namespace string
}

// A Device exchanges IP packets with the host.
type Device interface {
	Name() string
	// SetAddresses replaces the device's addresses.
	SetAddresses(addrs []netip.Prefix) error
	Write(packet []byte)
}

// Each adapts a handler of single packets to batches.
func Each(handle func(Packet)) func([]Packet) {
	return func(batch []Packet) {
		for _, p := range batch {
			handle(p)
		}
	}
}
