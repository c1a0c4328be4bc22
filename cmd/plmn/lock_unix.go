//go:build unix

package main

import (
	"errors"
	"os"
	"syscall"
)

// heldByAnother locks a file until it is closed, and reports whether another process has done so first.
func heldByAnother(f *os.File) bool {
	return errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
