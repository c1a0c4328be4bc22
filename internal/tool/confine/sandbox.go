package confine

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"syscall"
	"time"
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

// statusSignal and the signal's number is the status that a shell gives for a command which a signal has ended.
const statusSignal = 128

// run has the command started, passes signals on to it, and returns how it has ended.
func (s *sandbox) run(signals <-chan os.Signal) (Result, error) {
	ended := make(chan error, 1)
	go func() { ended <- s.helper.Wait() }()
	order := byte(start)
	interrupted := false
	for {
		_, _ = s.control.Write([]byte{order}) // if the helper has ended, that shows below
		select {
		case received := <-signals:
			order = byte(received.(syscall.Signal))
			interrupted = interrupted || received == os.Interrupt
		case err := <-ended:
			status := s.helper.ProcessState.ExitCode()
			if status < 0 {
				return Result{}, fmt.Errorf("the process that watches the command: %w", err)
			}
			byInterrupt := status == statusSignal+int(syscall.SIGINT)
			if byInterrupt && !interrupted {
				interrupted = hasCome(signals) // the keyboard's may reach the command first
			}
			return Result{Status: status, Interrupted: byInterrupt && interrupted}, nil
		}
	}
}

// hasCome reports whether a signal that was sent to our whole process group, a moment ago at most, has come to us.
func hasCome(signals <-chan os.Signal) bool {
	const delivery = 100 * time.Millisecond
	select {
	case <-signals:
		return true
	case <-time.After(delivery):
		return false
	}
}

func (s *sandbox) close() {
	_ = errors.Join(s.control.Close(), s.terminal.Close(), s.relay.Close(), s.listener.Close()) // nothing is buffered
}
