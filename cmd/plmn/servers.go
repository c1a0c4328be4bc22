package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"github.com/plmn/plmn/internal/tool/serve"
)

// servers are the sockets that a command's flags ask for.
type servers struct {
	listeners []*serve.Listener
	runs      []func(context.Context) error
}

// open listens at the address of a flag. It returns nil if the flag is not given.
func (s *servers) open(c *cli.Context, flag string, run func(context.Context, *serve.Listener) error) (*serve.Listener, error) {
	if !c.IsSet(flag) {
		return nil, nil
	}
	l, err := serve.Listen(c.Context, c.String(flag))
	if errors.Is(err, serve.ErrAddress) {
		return nil, flagError(flag, err)
	}
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	s.listeners = append(s.listeners, l)
	s.runs = append(s.runs, func(ctx context.Context) error { return run(ctx, l) })
	return l, nil
}

// serveDuring serves until body returns. Its context ends if a server fails.
func (s *servers) serveDuring(ctx context.Context, body func(context.Context) error) error {
	ctx, stop := context.WithCancel(ctx)
	all, ctx := errgroup.WithContext(ctx)
	for _, run := range s.runs {
		all.Go(func() error { return run(ctx) })
	}
	err := body(ctx)
	stop()
	return cmp.Or(all.Wait(), err)
}

func untilEnd(ctx context.Context) error {
	<-ctx.Done()
	return nil
}

func (s *servers) close() {
	for _, l := range s.listeners {
		_ = l.Close() // a server has closed its own
	}
}
