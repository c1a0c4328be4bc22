package store

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// PollInterval is how often SQLite, which cannot notify, is asked for changes.
const PollInterval = 50 * time.Millisecond

// WatchItems calls changed whenever the items may have changed, and at least about once a second, until ctx ends.
func (s *Store) WatchItems(ctx context.Context, changed func()) {
	for {
		pause := PollInterval
		if s.postgres != nil {
			pause = time.Second
			s.listen(ctx, changed)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
			changed()
		}
	}
}

// listen returns when its connection fails. It has no error to tell: the node's own reads fail as well, and are logged.
func (s *Store) listen(ctx context.Context, changed func()) {
	conn, err := pgx.ConnectConfig(ctx, s.postgres)
	if err != nil {
		return
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "LISTEN plmn_items"); err != nil {
		return
	}
	// Each round begins with a look, for what came before we listened or did not notify us.
	for ctx.Err() == nil && !conn.IsClosed() {
		changed()
		round, cancel := context.WithTimeout(ctx, time.Second)
		_, _ = conn.WaitForNotification(round)
		cancel()
	}
}
