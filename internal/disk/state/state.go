// Package state keeps the small files that outlive a process: restart counters, the witness, and terminals' caches.
// docs/storage.md describes their formats.
package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const counterFormat = "plmn restart counter, format 1: %d\n"

// NextRestart raises a node's restart counter (TS 23.007) in a state folder, and returns it.
func NextRestart(dir, node string) (uint8, error) {
	path := filepath.Join(dir, node+".restarts")
	var count uint8
	text, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return 0, err
	default:
		if _, err := fmt.Sscanf(string(text), counterFormat, &count); err != nil {
			return 0, fmt.Errorf("%s is no restart counter of format 1: use a newer plmn, or remove the file", path)
		}
	}
	count++
	return count, replace(path, fmt.Appendf(nil, counterFormat, count), true)
}

// replace gives a file new content in one step.
func replace(path string, content []byte, durable bool) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	if err == nil && durable {
		err = f.Sync()
	}
	err = errors.Join(err, f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // the first error is the cause
	}
	return err
}
