package live

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/plmn/plmn/node"
)

// A plainConn is the portable batchConn: one datagram a call.
type plainConn struct {
	conn   *net.UDPConn
	buffer []byte
	batch  [1]node.Packet
}

func newPlainConn(conn *net.UDPConn, size int) *plainConn {
	return &plainConn{conn: conn, buffer: make([]byte, size)}
}

func (c *plainConn) Close() error { return c.conn.Close() }

func (c *plainConn) read() ([]node.Packet, int, error) {
	n, from, err := c.conn.ReadFromUDPAddrPort(c.buffer)
	if err != nil {
		return nil, 0, err
	}
	c.batch[0] = node.Packet{From: unmapped(from), Data: c.buffer[:n]}
	return c.batch[:], 0, nil
}

func (c *plainConn) write(o *outbox) (failed int, full bool) {
	c.renewDeadline()
	for i, e := range o.entries {
		if err := c.send(o.bytes[e.start:e.end], e.to); errors.Is(err, os.ErrDeadlineExceeded) {
			return failed + len(o.entries) - i, true
		} else if err != nil {
			failed++
		}
	}
	return failed, false
}

// send tries twice, since a deadline also passes during a long batch, or while the process does not run.
func (c *plainConn) send(data []byte, to netip.AddrPort) error {
	_, err := c.conn.WriteToUDPAddrPort(data, to)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.renewDeadline()
		_, err = c.conn.WriteToUDPAddrPort(data, to)
	}
	return err
}

func (c *plainConn) renewDeadline() {
	_ = c.conn.SetWriteDeadline(time.Now().Add(roomWait)) // fails only if it is closed, and then so does the write
}
