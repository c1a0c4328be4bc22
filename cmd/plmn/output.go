package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/urfave/cli/v2"
)

// createOutput empties the file that a flag names, unless it is the command's input or another plmn is writing it.
func createOutput(c *cli.Context, flag string, mode os.FileMode) (*os.File, error) {
	f, err := os.OpenFile(c.String(flag), os.O_WRONLY|os.O_CREATE, mode)
	if err != nil {
		return nil, flagError(flag, err)
	}
	own, err := f.Stat()
	if err != nil || !own.Mode().IsRegular() {
		return f, err
	}
	for _, path := range []string{c.Args().First(), c.String("config")} {
		if input, _ := os.Stat(path); os.SameFile(own, input) {
			err = fmt.Errorf("%s is the input, and would be lost", path)
		}
	}
	if heldByAnother(f) {
		err = fmt.Errorf("another plmn is writing %s", f.Name())
	}
	if err == nil {
		err = f.Truncate(0)
	}
	if err != nil {
		return nil, flagError(flag, errors.Join(err, f.Close()))
	}
	return f, nil
}

// A watchedWriter keeps the first error, so that a result which could not be written fails its command.
type watchedWriter struct {
	io.Writer
	err atomic.Pointer[error]
}

func (w *watchedWriter) Write(b []byte) (int, error) {
	n, err := w.Writer.Write(b)
	if err != nil {
		w.err.CompareAndSwap(nil, &err)
	}
	return n, err
}
