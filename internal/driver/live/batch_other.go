//go:build !linux

package live

import "net"

func newBatchConn(conn *net.UDPConn) batchConn { return newPlainConn(conn, maxDatagram) }
