package live

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

const (
	maxDatagram = 65507
	// serverBuffer is the kernel buffer that a node's fixed port asks for, each way. The kernel may grant less.
	// What waits for a dead host's ARP answer stays in the send buffer, and one such host nearly fills Linux's default.
	serverBuffer = 8 << 20
	// A socket that finds no room to send for roomWait drops all for shedTime, so that its node goes on with its other work.
	roomWait = 20 * time.Millisecond
	shedTime = 200 * time.Millisecond
	// maxBatch is how many datagrams one handler may emit before some are sent ahead of its return.
	maxBatch = 1024
)

// A batchConn moves many datagrams in one call, in the best way that the system has.
type batchConn interface {
	// read waits for at least one datagram. The batch is valid until the next call.
	// shed is how many the kernel has dropped since the last call, if it tells.
	read() (batch []node.Packet, shed int, err error)
	// write sends all that it can, and returns how many it could not.
	// full tells that it gave up after waiting at least roomWait for room.
	write(o *outbox) (failed int, full bool)
	io.Closer
}

type socket struct {
	owner *process
	addr  netip.AddrPort
	batch batchConn
	out   outbox
	// fullAt is when a write last gave up, or zero if none has.
	fullAt time.Time
}

func (p *process) Bind(addr netip.AddrPort, receive func([]node.Packet)) (node.Socket, error) {
	network := "udp6"
	if addr.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, bindError("UDP", addr, err)
	}
	s := &socket{owner: p, addr: unmapped(conn.LocalAddr().(*net.UDPAddr).AddrPort())}
	if addr.Port() == 0 {
		// A terminal: there may be thousands, and no radio frame is long.
		s.batch = newPlainConn(conn, 2048)
	} else {
		_ = conn.SetReadBuffer(serverBuffer)
		_ = conn.SetWriteBuffer(serverBuffer) // a smaller buffer only drops sooner
		s.batch = newBatchConn(conn)
	}
	p.open[s.batch] = true
	p.driver.own.Store(endpoint{addr: s.addr}, nil)
	p.readers.Go(func() { s.serve(receive) })
	return s, nil
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func (s *socket) serve(receive func([]node.Packet)) {
	for {
		batch, shed, err := s.batch.read()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if s.owner.driver.options.Tap != nil {
			s.recordForeign(batch)
		}
		if !s.owner.enter() {
			return
		}
		if shed > 0 {
			s.owner.env.Add("drop", "overload", shed)
		}
		s.owner.env.Add("packet", "received", len(batch))
		if s.owner.driver.faults.Active() {
			batch = s.spoilForeign(batch, receive)
		}
		receive(batch)
		s.owner.leave()
	}
}

// spoilForeign applies the faults to what other processes have sent, and returns what arrives now.
func (s *socket) spoilForeign(batch []node.Packet, receive func([]node.Packet)) (now []node.Packet) {
	d := s.owner.driver
	late := func(p node.Packet, delay time.Duration) {
		p.Data = slices.Clone(p.Data)
		s.owner.env.Postpone(delay, func() { receive([]node.Packet{p}) })
	}
	for _, p := range batch {
		var fate driver.Fate
		if d.foreign(endpoint{addr: p.From}) {
			fate = d.faults.Fate(p.From.Addr(), s.addr.Addr())
		}
		if fate.Again > 0 {
			late(p, fate.Delay+fate.Again)
		}
		switch {
		case fate.Lost:
		case fate.Delay > 0:
			late(p, fate.Delay)
		default:
			now = append(now, p)
		}
	}
	return now
}

func (s *socket) recordForeign(batch []node.Packet) {
	d := s.owner.driver
	now := time.Now()
	foreign := false
	for i, p := range batch {
		if i == 0 || p.From != batch[i-1].From {
			foreign = d.foreign(endpoint{addr: p.From})
		}
		if foreign {
			d.options.Tap.Datagram(now, p.From, s.addr, p.Data)
		}
	}
}

func (s *socket) Send(to netip.AddrPort, data []byte) {
	if len(data) > maxDatagram || to.Addr().Is4() != s.addr.Addr().Is4() || !to.IsValid() {
		s.owner.env.Drop("send failed")
		return
	}
	s.record(to, data)
	s.transmit(to, data)
}

// SendUnordered is Send for a datagram that under bulk load may change places with its like.
func (s *socket) SendUnordered(to netip.AddrPort, data []byte) {
	before := len(s.out.entries)
	s.Send(to, data)
	if len(s.out.entries) > before {
		s.out.entries[before].isUnordered = true
	}
}

func (s *socket) Broadcast(to []netip.AddrPort, data []byte) {
	s.record(driver.BroadcastTo(s.addr), data)
	for _, listener := range to {
		s.transmit(listener, data)
	}
}

func (s *socket) record(to netip.AddrPort, data []byte) {
	if tap := s.owner.driver.options.Tap; tap != nil {
		tap.Datagram(s.owner.entered, s.addr, to, data)
	}
}

func (s *socket) transmit(to netip.AddrPort, data []byte) {
	fate := s.owner.driver.faults.Fate(s.addr.Addr(), to.Addr())
	if fate.Again > 0 {
		s.sendLate(to, data, fate.Delay+fate.Again)
	}
	switch {
	case fate.Lost:
	case fate.Delay > 0:
		s.sendLate(to, data, fate.Delay)
	default:
		o := &s.out
		if len(o.entries) == 0 {
			s.owner.dirty = append(s.owner.dirty, s)
		}
		o.entries = append(o.entries, outEntry{to: to, start: len(o.bytes), end: len(o.bytes) + len(data)})
		o.bytes = append(o.bytes, data...)
		if len(o.entries) == maxBatch {
			s.flush()
		}
	}
}

func (s *socket) sendLate(to netip.AddrPort, data []byte, delay time.Duration) {
	late := &outbox{bytes: slices.Clone(data), entries: []outEntry{{to: to, end: len(data)}}}
	time.AfterFunc(delay, func() { s.owner.locked(func() { s.write(late) }) }) // a loss is one more fault
}

func (s *socket) flush() {
	s.owner.env.Add("packet", "sent", len(s.out.entries))
	for range s.write(&s.out) {
		s.owner.env.Drop("send failed")
	}
	s.out.bytes = s.out.bytes[:0]
	s.out.entries = s.out.entries[:0]
}

// write returns how many datagrams it could not send.
func (s *socket) write(o *outbox) int {
	if !s.fullAt.IsZero() && time.Since(s.fullAt) < shedTime {
		return len(o.entries)
	}
	failed, full := s.batch.write(o)
	if full {
		s.fullAt = time.Now()
	}
	return failed
}
