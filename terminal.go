package plmn

import (
	"context"
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// A Terminal is a mobile terminal with its cache.
type Terminal struct {
	stage *stage.Stage
	own   *stage.Terminal
}

// Attach adds a terminal with the test keys in cell 1, unless there is one with that IMSI, and attaches it with a context.
// The test subscribers are 001010000000001 to 001010000001000.
func (n *Network) Attach(ctx context.Context, imsi string) (*Terminal, error) {
	id, err := gsm.ParseIMSI(imsi)
	if err != nil {
		return nil, err
	}
	t := &Terminal{stage: n.stage}
	err = n.stage.Await(ctx, func(done func(stage.Outcome)) {
		if n.stage.Group(imsi) == nil {
			if _, err := n.stage.Join(stage.Spec{Name: imsi, IMSI: id}); err != nil {
				done(stage.Outcome{Err: err})
				return
			}
		}
		t.own = n.stage.Group(imsi)[0]
		t.own.Attach(done)
	}).Err
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Get reads an item through the cache, and says which level it came from.
func (t *Terminal) Get(ctx context.Context, id scheme.ID) ([]byte, scheme.Source, error) {
	o := t.stage.Await(ctx, func(done func(stage.Outcome)) { t.own.Get(record.Key{Number: id}, done) })
	return []byte(o.Value), o.Source, o.Err
}

// Ping sends one echo request, and returns the round-trip time.
func (t *Terminal) Ping(ctx context.Context, to netip.Addr) (time.Duration, error) {
	o := t.stage.Await(ctx, func(done func(stage.Outcome)) { t.own.Ping(to, 56, done) })
	return o.RTT, o.Err
}

// Do runs a terminal's command of the scenario language, such as "move 3" or "detach", and returns what it shows.
func (t *Terminal) Do(ctx context.Context, command string) (string, error) {
	o := t.stage.Do(ctx, t.own.Name+" "+command)
	return o.Value, o.Err
}
