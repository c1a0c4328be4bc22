package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/urfave/cli/v2"
)

// An output is a file that a flag names. It keeps its old content until the command has something to put in its place.
type output struct {
	file    *os.File
	created bool // by us

	mu      sync.Mutex
	begun   bool
	waiting []byte // what was written before it began
}

// openOutput opens the file that a flag names, unless it is the command's input or another plmn is writing it.
func openOutput(c *cli.Context, flag string, mode os.FileMode) (*output, error) {
	_, missing := os.Lstat(c.String(flag))
	f, err := os.OpenFile(c.String(flag), os.O_WRONLY|os.O_CREATE, mode)
	if err != nil {
		return nil, flagError(flag, err)
	}
	if err := checkOutput(c, f); err != nil {
		return nil, flagError(flag, errors.Join(err, f.Close()))
	}
	return &output{file: f, created: missing != nil}, nil
}

// optionalOutput is [openOutput] for a flag that may be left out. A nil output can be closed or replaced, to no effect.
func optionalOutput(c *cli.Context, flag string) (*output, error) {
	if !c.IsSet(flag) {
		return nil, nil
	}
	return openOutput(c, flag, 0o666)
}

func checkOutput(c *cli.Context, f *os.File) error {
	own, err := f.Stat()
	if err != nil || !own.Mode().IsRegular() {
		return err
	}
	for _, path := range append(c.Args().Slice(), c.String("config"), c.String("suite"), c.String("scenario")) {
		if input, _ := os.Stat(path); os.SameFile(own, input) {
			return fmt.Errorf("%s is the input, and would be lost", path)
		}
	}
	if heldByAnother(f) {
		return fmt.Errorf("another plmn is writing %s", f.Name())
	}
	return nil
}

// begin empties the file, and lets writes through. It does nothing the second time.
func (o *output) begin() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.begun {
		return nil
	}
	o.begun = true
	if info, err := o.file.Stat(); err == nil && info.Mode().IsRegular() {
		if err := o.file.Truncate(0); err != nil {
			return err
		}
	}
	_, err := o.file.Write(o.waiting)
	o.waiting = nil
	return err
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	if !o.begun {
		defer o.mu.Unlock()
		o.waiting = append(o.waiting, b...)
		return len(b), nil
	}
	o.mu.Unlock() // a pipe may block
	return o.file.Write(b)
}

// Close leaves a file that has not begun as it was found.
func (o *output) Close() error {
	if o == nil {
		return nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	err := o.file.Close()
	if !o.begun && o.created {
		err = errors.Join(err, os.Remove(o.file.Name()))
	}
	return err
}

// replace makes write's bytes the whole file, and closes it.
func (o *output) replace(write func(io.Writer) error) error {
	if o == nil {
		return nil
	}
	err := o.begin()
	if err == nil {
		err = write(o)
	}
	return errors.Join(err, o.Close())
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

// A beginning is an output that begins with its first byte, so that a command which has none leaves the file as it was.
type beginning struct{ *output }

func (b beginning) Write(data []byte) (int, error) {
	if err := b.begin(); err != nil {
		return 0, err
	}
	return b.output.Write(data)
}
