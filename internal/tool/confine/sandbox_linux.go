package confine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const noNamespaces = "cannot make a user namespace: %w\n" +
	"Allow them with `sysctl user.max_user_namespaces=10000`, on Debian also with `sysctl kernel.unprivileged_userns_clone=1`, " +
	"and on Ubuntu with `sysctl kernel.apparmor_restrict_unprivileged_userns=0`. A container needs `--security-opt seccomp=unconfined`"

// openSandbox starts the helper, and waits until it has made the namespaces.
func openSandbox(ctx context.Context, own, gateway netip.Addr, command []string) (*sandbox, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	theirs := os.NewFile(uintptr(pair[1]), "control")
	s := &sandbox{helper: exec.CommandContext(context.WithoutCancel(ctx), "/proc/self/exe")}
	if s.control, err = controlAt(pair[0]); err != nil {
		return nil, errors.Join(err, theirs.Close())
	}
	// The helper inherits its end under the same number. ExtraFiles would take the place of the command's descriptor 3.
	if _, err := unix.FcntlInt(uintptr(pair[1]), unix.F_SETFD, 0); err != nil {
		return nil, errors.Join(err, theirs.Close(), s.control.Close())
	}
	s.helper.Args = append([]string{helperName, strconv.Itoa(pair[1]), own.String(), gateway.String()}, command...)
	s.helper.Stdin = os.Stdin
	s.helper.Stdout = os.Stdout
	s.helper.Stderr = os.Stderr
	s.helper.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWNS,
		UidMappings: sameIDs("/proc/self/uid_map", os.Geteuid()),
		GidMappings: sameIDs("/proc/self/gid_map", os.Getegid()),
		AmbientCaps: []uintptr{unix.CAP_NET_ADMIN, unix.CAP_SYS_ADMIN},
	}
	err = s.helper.Start()
	_ = theirs.Close() // the helper has its own
	if err != nil {
		return nil, errors.Join(fmt.Errorf(noNamespaces, errors.Unwrap(err)), s.control.Close())
	}
	if err := s.receiveDevices(); err != nil {
		_ = s.control.Close() // which ends the helper
		_ = s.helper.Wait()   // it has said why
		return nil, err
	}
	return s, nil
}

func controlAt(fd int) (*net.UnixConn, error) {
	file := os.NewFile(uintptr(fd), "control")
	defer file.Close()
	conn, err := net.FileConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UnixConn), nil
}

// sameIDs maps a user or a group to itself. Root keeps all the IDs that it has, so that it can still open everybody's files.
func sameIDs(ourMap string, own int) (ranges []syscall.SysProcIDMap) {
	text, _ := os.ReadFile(ourMap) // without it, root too gets only its own
	for line := range strings.Lines(string(text)) {
		var first, outside, count int
		if _, err := fmt.Sscan(line, &first, &outside, &count); err == nil && os.Geteuid() == 0 {
			ranges = append(ranges, syscall.SysProcIDMap{ContainerID: first, HostID: first, Size: count})
		}
	}
	if ranges == nil {
		return []syscall.SysProcIDMap{{ContainerID: own, HostID: own, Size: 1}}
	}
	return ranges
}

// receiveDevices takes the helper's one message: the three descriptors, or else the text of an error.
func (s *sandbox) receiveDevices() error {
	const descriptors = 3
	text, rights := make([]byte, 4096), make([]byte, unix.CmsgSpace(4*descriptors))
	n, rightsSize, _, _, err := s.control.ReadMsgUnix(text, rights)
	if err != nil {
		return fmt.Errorf("the process that makes the namespaces has ended: %w", err)
	}
	messages, _ := unix.ParseSocketControlMessage(rights[:rightsSize]) // there is none with an error
	if len(messages) == 0 {
		return errors.New(string(text[:n]))
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	if len(fds) != descriptors {
		return cmp.Or(err, errors.New("too many files are open"))
	}
	s.terminal = os.NewFile(uintptr(fds[0]), "terminal")
	s.relay = os.NewFile(uintptr(fds[1]), "relay")
	listener := os.NewFile(uintptr(fds[2]), "listener")
	defer listener.Close()
	s.listener, err = net.FileListener(listener)
	return err
}
