package database

import (
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/record"
)

// A fence holds up writes until copies that nobody can recall have run out.
type fence struct {
	everything bool
	names      bool // all of them
	items      map[record.ID]loan
}

func (d *Database) raise(f *fence, lifetime time.Duration) {
	d.fences = append(d.fences, f)
	// Our clock has stood still while this handler waited for the store, so the lifetime counts from the next one.
	d.env.After(time.Nanosecond, func() { d.env.After(lifetime, func() { d.lower(f) }) })
}

func (d *Database) lower(f *fence) {
	d.fences = slices.DeleteFunc(d.fences, func(g *fence) bool { return g == f })
	d.shortenHorizon()
	d.advanceAll()
}

func (d *Database) fenced(id record.ID) bool {
	return slices.ContainsFunc(d.fences, func(f *fence) bool {
		_, held := f.items[id]
		return held || f.everything || f.names && id.IsNamed()
	})
}

// shortenHorizon spares the next start a wait that nothing calls for any more.
func (d *Database) shortenHorizon() {
	var needed time.Duration
	if d.server != nil && len(d.server.held) > 0 {
		needed = d.server.horizon
	}
	if len(d.fences) == 0 && needed < d.horizon && d.doubt.cause == nil {
		_ = d.setHorizon(needed) // a horizon that is too long does no harm
	}
}

func (d *Database) setHorizon(horizon time.Duration) error {
	if err := d.config.Store.SetHorizon(horizon); err != nil {
		d.distrust(err)
		return err
	}
	d.horizon = horizon
	return nil
}
