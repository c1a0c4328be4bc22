package confine

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/wire/inet"
)

// A wayOut is the hosts behind the GGSN. It carries TCP and UDP on through the host's own sockets, and answers pings and DNS at the gateway.
type wayOut struct {
	*sandbox
	ctx      context.Context
	stop     context.CancelFunc
	gi       *driver.Plug
	gateway  netip.Addr
	outbound bool
	refused  atomic.Int64
	// uploads counts the connections on which more may come from the command, and progress is when something last did.
	uploads  atomic.Int64
	progress moment
	// carriers are the goroutines that have a connection of the host.
	carriers sync.WaitGroup

	mu sync.Mutex
	streams
	datagrams
}

// ends are those of a connection or an exchange of datagrams, as the terminal sees them.
type ends struct{ near, far netip.AddrPort }

// maxConnections is how many of TCP, and how many of UDP, may be open at once.
const maxConnections = 4096

func newWayOut(ctx context.Context, box *sandbox, gi *driver.Plug, gateway netip.Addr, outbound bool) *wayOut {
	w := &wayOut{sandbox: box, gi: gi, gateway: gateway, outbound: outbound}
	w.ctx, w.stop = context.WithCancel(ctx)
	w.streams = streams{byEnds: map[ends]*stream{}, byPort: map[uint16]*stream{}}
	w.datagrams = datagrams{sockets: map[ends]net.Conn{}, questions: make(chan struct{}, maxQuestions)}
	w.carriers.Go(w.accept)
	return w
}

func (w *wayOut) close() {
	w.stop()
	w.sandbox.close()
	w.carriers.Wait()
}

// serve takes the packets that the GGSN sends out.
func (w *wayOut) serve(packets <-chan []byte) {
	go readPackets(w.relay, w.fromRelay)
	for {
		select {
		case <-w.ctx.Done():
			return
		case packet := <-packets:
			w.take(packet)
		}
	}
}

func (w *wayOut) take(packet []byte) {
	var p inet.Packet
	if p.Decode(packet) != nil || !p.Src.Is4() {
		return
	}
	echo, isEcho := p.Echo()
	switch {
	case p.Protocol == inet.TCP:
		w.takeSegment(&p, packet)
	case p.Protocol == inet.UDP:
		w.takeDatagram(&p, packet)
	case p.Dst != w.gateway:
	case isEcho && !echo.Reply:
		w.gi.In(echo.Answer().Append(nil))
	case inet.IsEchoFragment(packet):
		w.gi.In(inet.AppendEchoFragment(nil, packet))
	}
}

var errOutbound = errors.New("only the gateway may be reached")

// dial opens the host's socket for a destination. The gateway stands for loopback.
func (w *wayOut) dial(network string, far netip.AddrPort) (conn net.Conn, err error) {
	const patience = 30 * time.Second
	d := net.Dialer{Timeout: patience}
	to := func(addr netip.Addr) (net.Conn, error) {
		return d.DialContext(w.ctx, network, netip.AddrPortFrom(addr, far.Port()).String())
	}
	switch {
	case far.Addr() == w.gateway:
		if conn, err = to(netip.AddrFrom4([4]byte{127, 0, 0, 1})); err != nil {
			return to(netip.IPv6Loopback())
		}
		return conn, nil
	case w.outbound:
		return to(far.Addr())
	}
	w.refused.Add(1)
	return nil, errOutbound
}
