package live

import (
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A belledSocket is a socket that the runtime does not watch. The runtime would wake an idle thread
// for each datagram that comes or has gone, even while the reader is busy. So it watches a bell
// in the socket's place: an epoll instance that rings for input alone, and that can be silenced.
type belledSocket struct {
	file, bell   *os.File
	raw, rawBell syscall.RawConn
	silent       bool
}

// takeOver closes conn and keeps its socket, unless it fails.
func (s *belledSocket) takeOver(conn *net.UDPConn) error {
	watched, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var fd, bell int
	if closed := watched.Control(func(old uintptr) { fd, err = unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 0) }); closed != nil || err != nil {
		return errors.Join(closed, err)
	}
	if bell, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return errors.Join(err, unix.Close(fd))
	}
	if err = unix.EpollCtl(bell, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN}); err != nil {
		return errors.Join(err, unix.Close(fd), unix.Close(bell))
	}
	// Nothing below fails on open descriptors. Package os polls just the files that do not block.
	_ = unix.SetNonblock(fd, false)
	_ = unix.SetNonblock(bell, true)
	s.file = os.NewFile(uintptr(fd), "udp")
	s.bell = os.NewFile(uintptr(bell), "epoll")
	s.raw, _ = s.file.SyscallConn()
	s.rawBell, _ = s.bell.SyscallConn()
	_ = conn.Close()
	return nil
}

// silence turns the bell off or on.
func (s *belledSocket) silence(bell, fd uintptr, silent bool) {
	if silent == s.silent {
		return
	}
	var event unix.EpollEvent
	s.silent = silent
	if !silent {
		event.Events = unix.EPOLLIN
	}
	_ = unix.EpollCtl(int(bell), unix.EPOLL_CTL_MOD, int(fd), &event) // the entry exists, so it cannot fail
}

// poller returns a function that calls try until it reports success, and waits for input in between.
// While busy reports true, the bell is off until try fails.
func (s *belledSocket) poller(try func(fd uintptr) bool, busy func() bool) func() error {
	var bell uintptr
	var done bool
	onSocket := func(fd uintptr) {
		done = try(fd)
		if done {
			s.silence(bell, fd, s.silent || busy())
		} else if s.silent {
			s.silence(bell, fd, false)
			done = try(fd) // it may not ring for what came just before
		}
	}
	onBell := func(fd uintptr) bool {
		bell = fd
		return s.raw.Control(onSocket) != nil || done
	}
	return func() error {
		done = false
		if s.rawBell.Read(onBell) != nil || !done {
			return net.ErrClosed
		}
		return nil
	}
}

func (s *belledSocket) Close() error { return errors.Join(s.bell.Close(), s.file.Close()) }
