package live

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestADatagramThatComesWhileTheBellIsOffIsNotMissed(t *testing.T) {
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
	require.NoError(t, err)
	sender, err := net.DialUDP("udp4", nil, conn.LocalAddr().(*net.UDPAddr))
	require.NoError(t, err)
	defer sender.Close()
	var s belledSocket
	require.NoError(t, s.takeOver(conn))
	defer time.AfterFunc(20*time.Second, func() { _ = s.Close() }).Stop()

	read := s.poller(func(fd uintptr) bool {
		_, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_DONTWAIT)
		if err != nil { // just too late for this call
			_, _ = sender.Write([]byte{1})
		}
		return err == nil
	}, func() bool { return true })
	for range 1000 {
		require.NoError(t, read())
	}
	require.NoError(t, s.Close())
	require.ErrorIs(t, read(), net.ErrClosed)
}
