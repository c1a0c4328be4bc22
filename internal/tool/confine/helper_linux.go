package confine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// The statuses that a shell gives for a command which it cannot run.
const statusCannotRun, statusNotFound = 126, 127

// Help is the whole life of the process that is started inside the namespaces. In any other process it returns at once.
func Help() {
	if os.Args[0] != helperName {
		return
	}
	runtime.LockOSThread() // a thread has its own namespaces and capabilities
	if len(os.Args) < 5 {
		os.Exit(statusCannotRun)
	}
	descriptor, _ := strconv.Atoi(os.Args[1]) // our parent has written it
	own, gateway, command := os.Args[2], os.Args[3], os.Args[4:]
	control, err := controlAt(descriptor)
	if err != nil {
		os.Exit(statusCannotRun)
	}
	catch(passedOn...)                                   // and drop them: the command either has got them too, or gets them by order
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE) // so that the command does not inherit that it is ignored
	fds, err := furnish(netip.MustParseAddr(own), netip.MustParseAddr(gateway))
	if err != nil {
		_, _ = control.Write([]byte(err.Error())) // the status tells too
		os.Exit(statusCannotRun)
	}
	_, _, err = control.WriteMsgUnix([]byte{start}, unix.UnixRights(fds...), nil)
	if err == nil {
		_, err = control.Read(make([]byte, 1))
	}
	if err != nil {
		os.Exit(statusCannotRun)
	}
	os.Exit(supervise(control, command))
}

// supervise runs the command without our capabilities, and returns its status. It ends whatever the command leaves behind.
func supervise(control *net.UnixConn, args []string) int {
	command := exec.CommandContext(context.Background(), args[0], args[1:]...)
	command.Stdin = os.Stdin
	command.Stdout = os.Stdout
	command.Stderr = os.Stderr
	keyboard := catch(unix.SIGINT, unix.SIGQUIT)
	err := errors.Join(unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0), unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0))
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "plmn:", err)
		if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
			return statusNotFound
		}
		return statusCannotRun
	}
	go obey(control, command.Process, keyboard)
	defer endOrphans()
	for {
		var status unix.WaitStatus
		pid, _ := unix.Wait4(-1, &status, 0, nil) // it is interrupted, at worst, since the command is our child
		switch {
		case pid != command.Process.Pid:
		case status.Signaled():
			return statusSignal + int(status.Signal())
		default:
			return status.ExitStatus()
		}
	}
}

// endOrphans kills our children. Theirs then become ours, until there is none.
func endOrphans() {
	for {
		pid, err := unix.Wait4(-1, nil, unix.WNOHANG, nil)
		if errors.Is(err, unix.ECHILD) {
			return
		}
		if pid > 0 {
			continue
		}
		killed := false
		for _, child := range children() {
			killed = unix.Kill(child, unix.SIGKILL) == nil || killed
		}
		if !killed {
			return
		}
		_, _ = unix.Wait4(-1, nil, 0, nil) // the next round looks again
	}
}

func children() (pids []int) {
	processes, _ := os.ReadDir("/proc") // without it, none can be found
	for _, p := range processes {
		pid, notProcess := strconv.Atoi(p.Name())
		status, _ := os.ReadFile(filepath.Join("/proc", p.Name(), "status")) // it may have ended
		if notProcess == nil && bytes.Contains(status, fmt.Appendf(nil, "\nPPid:\t%d\n", os.Getpid())) {
			pids = append(pids, pid)
		}
	}
	return pids
}
