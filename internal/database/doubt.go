package database

import (
	"time"

	"github.com/plmn/plmn/node"
)

const (
	// claimInterval is how often a node in doubt tries to claim its store again.
	claimInterval = 250 * time.Millisecond
	// writePatience is how long a doubt may last before the writes that wait for its end fail.
	writePatience = 3 * time.Second
)

// A doubt lasts from an error of the store until the node has claimed it again. Meanwhile the node
// does not know what the database holds, so it reads nothing, writes nothing and grants no lease.
type doubt struct {
	cause  error // nil while there is no doubt
	since  node.Time
	logged bool
	retry  node.Timer
}

func (d *Database) claim() error {
	wait, err := d.config.Store.Claim()
	if err == nil && wait > 0 {
		d.horizon = max(d.horizon, wait)
		d.raise(&fence{everything: true}, wait)
	}
	return err
}

// checked asks the store whether all is well, and reports whether the node is free of doubt.
func (d *Database) checked() bool {
	if d.doubt.cause == nil {
		if err := d.config.Store.Check(); err != nil {
			d.distrust(err)
		}
	}
	return d.doubt.cause == nil
}

// distrust follows every error of the store. The call may have had any effect, and the log of changes may have lost entries.
// It sends nothing and commits nothing, so it may be called in the middle of anything.
func (d *Database) distrust(err error) {
	d.env.Count("store", "doubted")
	d.env.Log.Info("the database is in doubt", "error", err)
	d.doubt.since = d.env.Now()
	d.reclaim()
}

func (d *Database) reclaim() {
	doubt := &d.doubt
	doubt.cause = d.claim()
	if doubt.cause != nil {
		d.env.Set(&doubt.retry, claimInterval, d.retryClaim)
		return
	}
	if doubt.logged {
		doubt.logged = false
		d.env.Log.Warn("the database can be used again")
	}
	if d.hasLentNames { // a restore may have given a name another ID than the one under which caches have it
		d.raise(&fence{names: true}, d.horizon)
	}
	d.orderAudit()
	d.env.Set(&doubt.retry, time.Nanosecond, d.advanceAll)
}

func (d *Database) retryClaim() {
	d.reclaim()
	doubt := &d.doubt
	if doubt.cause == nil {
		return
	}
	if !doubt.logged {
		doubt.logged = true
		d.env.Log.Error("cannot use the database, so reads and writes fail until it is back", "error", doubt.cause)
	}
	if d.env.Now().Sub(doubt.since) >= writePatience {
		d.failWrites(doubt.cause)
	}
}
