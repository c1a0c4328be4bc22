package confine

import (
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// passedOn are the signals that the command gets.
var passedOn = []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM}

// Signals catches the signals that are to be passed on.
func Signals() <-chan os.Signal { return catch(passedOn...) }

// catch leaves alone a signal that we were started to ignore, as by nohup, so that the command ignores it too.
func catch(signals ...os.Signal) <-chan os.Signal {
	caught := make(chan os.Signal, len(signals))
	for _, s := range signals {
		if !signal.Ignored(s) {
			signal.Notify(caught, s)
		}
	}
	return caught
}

// EndByInterrupt ends this process by SIGINT. A shell leaves its loop only if the command in it has ended so.
func EndByInterrupt() {
	signal.Reset(unix.SIGINT)
	_ = unix.Kill(os.Getpid(), unix.SIGINT) // the caller exits with the same status
	time.Sleep(time.Second)
}

// obey is the helper's part: it passes on each signal that is ordered. If our parent is killed, so is the command.
//
// The keyboard signals a whole process group. So if the helper has got such a signal itself, a command in its group has too.
func obey(control *net.UnixConn, command *os.Process, keyboard <-chan os.Signal) {
	order := make([]byte, 1)
	for {
		if _, err := control.Read(order); err != nil {
			_ = command.Kill() // it may have ended
			return
		}
		s := syscall.Signal(order[0])
		typed := (s == unix.SIGINT || s == unix.SIGQUIT) && hasCome(keyboard)
		group, _ := unix.Getpgid(command.Pid) // it may have ended
		if !typed || group != unix.Getpgrp() {
			_ = command.Signal(s) // likewise
		}
	}
}
