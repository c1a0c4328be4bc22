package replay

import (
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
)

// Behind a live GGSN, only a ping has an answer that can be foreseen.

// burst is how many packets go to a live node before it gets a moment to read them.
const burst = 32

func echoIn(packet []byte) (inet.Echo, bool) {
	var p inet.Packet
	if p.Decode(packet) != nil {
		return inet.Echo{}, false
	}
	return p.Echo()
}

// pingKey is the key of a ping or a reply that comes down a context.
func pingKey(b *bearer, e inet.Echo) key {
	return key{subscriber: b.Subscriber, what: fmt.Sprint("ping ", b.NSAPI, e.Reply, e.Dst.Is4()), number: uint32(e.ID)<<16 | uint32(e.Seq)}
}

// noteOwner makes a context known under its recorded addresses.
func (t *traffic) noteOwner(b *bearer) {
	for _, a := range []netip.Addr{b.Address.V4, b.Address.V6} {
		if a.IsValid() {
			t.owners[inet.Subnet(a)] = append(t.owners[inet.Subnet(a)], b)
		}
	}
}

// neighbour returns the open context that had a recorded address, or nil.
func (t *traffic) neighbour(recorded netip.Addr) *bearer {
	for _, b := range t.owners[inet.Subnet(recorded)] {
		if b.live.Open && like(b.live.Address, recorded).IsValid() {
			return b
		}
	}
	return nil
}

// sendToLive sends a packet to the gateway, or to another terminal of the replay if it went to that one.
func (p *player) sendToLive(m *recording.Message, b *bearer, packet []byte, up func([]byte)) {
	src, _ := inet.Addresses(packet)
	_, recorded := inet.Addresses(m.Get(message.Packet))
	other := p.neighbour(recorded)
	if other != nil {
		inet.Readdress(packet, src, like(other.live.Address, src))
	}
	e, isEcho := echoIn(packet)
	switch {
	case isEcho && other != nil:
		p.askPing(pingKey(other, e))
	case isEcho && !e.Reply:
		p.askPing(pingKey(b, e.Answer()))
	}
	up(packet)
	p.result.Sent++
	p.packetsSent++
	if p.packetsSent%burst == 0 {
		p.sleep(calm)
	}
}

func (p *player) askPing(k key) {
	delete(p.asked, k) // so that a repeated ping does not wait for the first one's reply
	p.pings[k] = p.ask(k, nil)
}

func (p *player) expectPing(m *recording.Message, b *bearer, packet []byte) reason {
	e, isEcho := echoIn(packet)
	q := p.pings[pingKey(b, e)]
	if !isEcho || q == nil {
		return noFarEnd
	}
	delete(p.pings, q.key)
	p.compare(m, q)
	return played
}

func (p *player) hearPing(b *bearer, packet []byte) {
	if e, isEcho := echoIn(packet); isEcho && b != nil {
		p.hear(pingKey(b, e), message.Message{Kind: message.GPDU, List: ie.List{message.Packet.Of(packet)}})
	}
}
