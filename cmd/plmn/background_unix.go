//go:build unix

package main

import (
	"os/signal"
	"syscall"
)

// surviveInBackground makes a read of the console fail in a job that runs in the background. By default it would stop the job.
func surviveInBackground() { signal.Ignore(syscall.SIGTTIN) }
