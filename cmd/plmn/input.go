package main

import (
	"context"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// An interruptible is a reader that a signal ends, even while it waits for a pipe or a keyboard.
type interruptible struct {
	ctx    context.Context
	source io.Reader
	buffer []byte // our own, since a read that has been abandoned may still fill it
}

func newInterruptible(ctx context.Context, source io.Reader) io.Reader {
	return &interruptible{ctx: ctx, source: source, buffer: make([]byte, 256<<10)}
}

func (r *interruptible) Read(into []byte) (int, error) {
	if r.ctx.Err() != nil {
		return 0, context.Cause(r.ctx)
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = r.source.Read(r.buffer[:min(len(into), len(r.buffer))])
		done <- err
	}()
	select {
	case err := <-done:
		return copy(into, r.buffer[:n]), err
	case <-r.ctx.Done():
		return 0, context.Cause(r.ctx)
	}
}

// standardStream in the place of a file's name means standard input or output.
const standardStream = "-"

// loadArgument reads the file that an argument names, or standard input.
func loadArgument[T any](c *cli.Context, path string, limit int, load func(path string) (T, error), parse func(name, text string) (T, error)) (T, error) {
	const name = "standard input"
	if path != standardStream {
		return load(path)
	}
	text, err := textfile.ReadFrom(name, c.App.Reader, limit)
	if err != nil {
		return *new(T), err
	}
	return parse(name, text)
}
