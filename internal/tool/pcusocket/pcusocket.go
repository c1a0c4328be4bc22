// Package pcusocket serves the Unix socket to which a real osmo-pcu connects, and joins it to a node's device.
package pcusocket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/wire/pcuif"
)

const (
	// backlog is how many messages wait for a PCU that does not read: five seconds of eight timeslots.
	backlog = 4096
	// maxPath is what the address of a socket holds on Linux.
	maxPath = 107
	// network keeps the bounds of each message.
	network = "unixpacket"
)

// A Server takes one PCU at a time.
type Server struct {
	// Plug is the device of the BTS. It gets an empty packet when a PCU has gone.
	Plug driver.Plug

	listener net.Listener
	out      chan []byte
}

// Listen makes the socket. It replaces one that a process has left behind, and no other file.
func Listen(ctx context.Context, path string) (*Server, error) {
	if path == "" || len(path) > maxPath {
		return nil, fmt.Errorf("a socket's path needs 1 to %d bytes, and this has %d", maxPath, len(path))
	}
	l, err := new(net.ListenConfig).Listen(ctx, network, path)
	if errors.Is(err, syscall.EADDRINUSE) {
		if err := removeStale(ctx, path); err != nil {
			return nil, err
		}
		l, err = new(net.ListenConfig).Listen(ctx, network, path)
	}
	if err != nil {
		return nil, err
	}
	s := &Server{listener: l, out: make(chan []byte, backlog)}
	s.Plug.Out = s.send
	return s, nil
}

func removeStale(ctx context.Context, path string) error {
	info, err := os.Lstat(path)
	if err != nil || info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists, and is not a socket", path)
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, path)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		conn.Close()
	}
	return fmt.Errorf("another program listens on %s", path)
}

func (s *Server) send(message []byte) {
	select {
	case s.out <- slices.Clone(message):
	default:
	}
}

// Close removes the socket.
func (s *Server) Close() error { return s.listener.Close() }

// Serve runs until ctx ends. gone is told why each PCU has left.
func (s *Server) Serve(ctx context.Context, gone func(error)) {
	defer context.AfterFunc(ctx, func() { s.Close() })()
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		began := time.Now()
		spoke := s.relay(ctx, conn)
		s.Plug.In(nil)
		switch {
		case ctx.Err() != nil, !spoke:
		case time.Since(began) < time.Second:
			gone(fmt.Errorf("osmo-pcu has left at once: see its log. It must speak version %d of the socket, as 1.1 does", pcuif.Version))
		default:
			gone(errors.New("osmo-pcu has left"))
		}
	}
}

// relay passes messages both ways until the connection ends. It reports whether the peer has sent any.
func (s *Server) relay(ctx context.Context, conn net.Conn) (spoke bool) {
	for len(s.out) > 0 { // meant for the last PCU
		<-s.out
	}
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { conn.Close() })
	var writer sync.WaitGroup
	defer writer.Wait()
	defer cancel()
	writer.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case message := <-s.out:
				_, _ = conn.Write(message) // the reader sees a failure too
			}
		}
	})
	for {
		message := make([]byte, pcuif.Size)
		n, err := conn.Read(message)
		if err != nil || n == 0 {
			return spoke
		}
		spoke = true
		s.Plug.In(message[:n])
	}
}
