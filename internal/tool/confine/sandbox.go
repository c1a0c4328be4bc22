package confine

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"syscall"
)

// A sandbox is the two namespaces, and the helper process that has made them and will run the command.
type sandbox struct {
	helper  *exec.Cmd
	control *net.UnixConn
	// terminal is the device of the command's namespace. relay is that of the second one, in which listener is.
	terminal, relay *os.File
	listener        net.Listener
}

// The relay's namespace has two addresses, which no other sees: that of its listener, and the one that all connections seem to come from.
var (
	relayListener = netip.MustParseAddrPort("192.0.2.1:7000")
	relayClient   = netip.MustParseAddr("192.0.2.2")
)

// helperName is the name under which this program is the helper.
const helperName = "plmn-exec-helper"

// start is the byte that tells the helper to start the command. Any other is a signal for that.
const start = 0

// run has the command started, passes signals on to it, and returns its status.
func (s *sandbox) run(signals <-chan os.Signal) (int, error) {
	ended := make(chan error, 1)
	go func() { ended <- s.helper.Wait() }()
	order := byte(start)
	for {
		_, _ = s.control.Write([]byte{order}) // if the helper has ended, that shows below
		select {
		case received := <-signals:
			order = byte(received.(syscall.Signal))
		case err := <-ended:
			if status := s.helper.ProcessState.ExitCode(); status >= 0 {
				return status, nil
			}
			return 0, fmt.Errorf("the process that watches the command: %w", err)
		}
	}
}

func (s *sandbox) close() {
	_ = errors.Join(s.control.Close(), s.terminal.Close(), s.relay.Close(), s.listener.Close()) // nothing is buffered
}
