//go:build unix

package state

import "golang.org/x/sys/unix"

// changedAt returns a file's ctime in nanoseconds. Unlike its mtime, no program that copies it can carry that over.
func changedAt(path string) int64 {
	var stat unix.Stat_t
	_ = unix.Stat(path, &stat) // 0 is as good as any other wrong time
	return stat.Ctim.Nano()
}
