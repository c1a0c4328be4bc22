package state

import (
	"os"
	"syscall"
)

// changedAt returns when a file was created, in nanoseconds. A copy has a time of its own.
func changedAt(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds()
}
