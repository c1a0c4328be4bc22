package load

import (
	"net/netip"

	"github.com/plmn/plmn/internal/wire/inet"
)

var filling [1500]byte

// echo returns the ping of a slot's operation. It is valid until the next call.
func (e *engine) echo(s *slot, from netip.Addr) []byte {
	const headers = 20 + 8 // of IP and ICMP
	size := e.Sizes[s.number%len(e.Sizes)]
	echo := inet.Echo{Src: from, Dst: e.Gateway, ID: uint16(s.index), Seq: s.serial, Data: filling[:size-headers]}
	e.packet = echo.Append(e.packet[:0])
	return e.packet
}

// hearPacket ends the operation that a packet is the reply to, if any.
func (e *engine) hearPacket(raw []byte) {
	var packet inet.Packet
	if packet.Decode(raw) != nil || len(e.phases) == 0 || !e.phases[0].measured {
		return
	}
	echo, ok := packet.Echo()
	if !ok || !echo.Reply || int(echo.ID) >= len(e.slots) {
		return
	}
	if asked := (ticket{&e.slots[echo.ID], echo.Seq}); asked.isOpen() {
		e.finish(asked.slot, "")
	}
}
