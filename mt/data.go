package mt

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/node"
)

const (
	// maxHeld is how many packets wait while the terminal changes its cell or its routeing area.
	maxHeld = 256
	// MaxPing is the most data that a ping carries, in either version of IP.
	MaxPing = 1500 - 40 - 8
	// pingID tells the terminal's own pings from those of programs on its device.
	pingID = 0x706c
)

// data is the terminal's IP layer.
type data struct {
	device    node.Device
	held      []heldPacket
	broadcast sndcp.Receiver
	pings     map[uint16]*ping
	lastPing  uint16

	segmentOut, packetOut []byte
}

type heldPacket struct {
	session *session
	packet  []byte
}

type ping struct {
	sentAt node.Time
	data   []byte
	timer  node.Timer
	done   func(time.Duration, error)
}

// Ping sends one echo request with size bytes of data. done gets the round-trip time.
func (t *Terminal) Ping(to netip.Addr, size int, done func(time.Duration, error)) {
	s, from := t.route(to)
	switch {
	case !t.wanted:
		done(0, ErrDetached)
		return
	case s == nil:
		done(0, fmt.Errorf("no active context can reach %v", to))
		return
	case size < 0 || size > MaxPing:
		done(0, fmt.Errorf("a ping of %d bytes: the limit is %d", size, MaxPing))
		return
	case t.pings[t.lastPing+1] != nil:
		done(0, errors.New("too many pings are unanswered"))
		return
	case t.pings == nil:
		t.pings = map[uint16]*ping{}
	}
	t.lastPing++
	seq := t.lastPing
	p := &ping{sentAt: t.env.Now(), data: make([]byte, size), done: done}
	for i := range p.data {
		p.data[i] = byte(i)
	}
	t.pings[seq] = p
	t.env.Set(&p.timer, t.config.Patience, func() {
		delete(t.pings, seq)
		done(0, fmt.Errorf("no reply from %v", to))
	})
	t.sendPacket(s, inet.Echo{Src: from, Dst: to, ID: pingID, Seq: seq, Data: p.data}.Append(nil))
}

// route returns the context whose address has most in common with a destination, and that address.
func (t *Terminal) route(to netip.Addr) (best *session, from netip.Addr) {
	longest := -1
	for _, s := range t.sessions {
		own := s.address.V6
		if to.Is4() {
			own = s.address.V4
		}
		for s.state == up && own.IsValid() && longest < own.BitLen() && netip.PrefixFrom(own, longest+1).Contains(to) {
			best, from = s, own
			longest++
		}
	}
	return best, from
}

func (t *Terminal) sendPacket(s *session, packet []byte) {
	switch {
	case t.connected():
		s.sender.Split(&t.segmentOut, s.nsapi, packet, t.link.N201(s.sapi), func(segment []byte) { t.transmit(s.sapi, segment) })
	case len(t.held) < maxHeld:
		t.held = append(t.held, heldPacket{s, slices.Clone(packet)})
	default:
		t.env.Drop("uplink buffer full")
	}
}

func (t *Terminal) flushHeld() {
	held := t.held
	t.held = nil
	for _, h := range held {
		if h.session.isActive() {
			t.sendPacket(h.session, h.packet)
		}
	}
}

// reassemble returns the packet that a segment completes, if any.
func (t *Terminal) reassemble(r *sndcp.Receiver, segment *sndcp.Segment, p *inet.Packet) []byte {
	packet, err := r.Add(t.env.Now(), segment)
	if packet != nil {
		err = p.Decode(packet)
	}
	if err != nil {
		t.env.Malformed(err)
		return nil
	}
	return packet
}

func (t *Terminal) handleSegment(tlli gsm.TLLI, info []byte) {
	var segment sndcp.Segment
	if err := segment.Decode(info); err != nil {
		t.env.Malformed(err)
		return
	}
	var p inet.Packet
	if s := t.session(segment.NSAPI); s == nil || !s.isActive() {
		t.env.Drop("no such context")
	} else if packet := t.reassemble(s.receiverFor(tlli), &segment, &p); packet != nil {
		t.handlePacket(s, &p, packet)
	}
}

func (t *Terminal) handlePacket(s *session, p *inet.Packet, packet []byte) {
	d, isUDP := p.Datagram()
	e, isEcho := p.Echo()
	prefix, isAdvertisement := p.AdvertisedPrefix()
	ping := t.pings[e.Seq]
	switch {
	case isUDP && d.Src.Addr() == s.settings.Cache && cacheproto.IsPort(d.Src.Port()):
		if l := t.linkAt(d.Src.Port()); l != nil {
			l.receive(&l.unicast, d.Data)
		}
	case isAdvertisement:
		if s.state == soliciting {
			s.timer.Stop()
			s.state = up
			s.address.V6 = inet.WithPrefix(prefix, s.address.V6)
			t.addressDevice()
		}
	case isEcho && e.Reply && e.ID == pingID && ping != nil && slices.Equal(e.Data, ping.data):
		ping.timer.Stop()
		delete(t.pings, e.Seq)
		ping.done(t.env.Now().Sub(ping.sentAt), nil)
	case t.device != nil:
		t.device.Write(packet)
	case isEcho && !e.Reply:
		t.packetOut = e.Answer().Append(t.packetOut[:0])
		t.sendPacket(s, t.packetOut)
	default:
		t.env.Drop("no such service")
	}
}

// handleBroadcast takes a frame that the cell sent to everyone. Only the network can send one.
func (t *Terminal) handleBroadcast(raw []byte) {
	var f llc.Frame
	var segment sndcp.Segment
	var p inet.Packet
	if f.Decode(raw) != nil || segment.Decode(f.Info) != nil || t.reassemble(&t.broadcast, &segment, &p) == nil {
		return
	}
	d, _ := p.Datagram()
	if l := t.linkAt(d.Dst.Port()); l != nil {
		l.receive(&l.broadcast, d.Data)
	}
}

func (t *Terminal) fromDevice(raw node.Packet) {
	var p inet.Packet
	if err := p.Decode(raw.Data); err != nil || len(raw.Data) > sndcp.MaxPacket {
		t.env.Drop("not an IP packet that fits")
		return
	}
	for _, s := range t.sessions {
		if s.state == up && (p.Src == s.address.V4 || p.Src == s.address.V6) {
			t.sendPacket(s, raw.Data)
			return
		}
	}
	t.env.Drop("source is no context's address")
}

// addressDevice gives the TUN device the addresses of the contexts.
func (t *Terminal) addressDevice() {
	if t.device == nil {
		return
	}
	var addrs []netip.Prefix
	for _, s := range t.sessions {
		for _, a := range []netip.Addr{s.address.V4, s.address.V6} {
			if s.state == up && a.IsValid() {
				addrs = append(addrs, netip.PrefixFrom(a, a.BitLen()))
			}
		}
	}
	if err := t.device.SetAddresses(addrs); err != nil {
		t.env.Log.Error("cannot set the device's addresses", "error", err)
	}
}
