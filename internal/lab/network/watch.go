package network

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/node"
)

// withdrawalPoll is how often the HLR is told of subscribers that were removed or changed.
const withdrawalPoll = 200 * time.Millisecond

// watch tells a node what others write to its database. Nobody else can reach one that is in memory.
func (n *Network) watch(m *Member) {
	var ctx context.Context
	ctx, m.stopWatching = context.WithCancel(context.Background())
	if n.inMemory() {
		return
	}
	switch v := m.Node.(type) {
	case *database.Database:
		n.watchers.Go(func() { n.store.WatchItems(ctx, m.nudge(v.Poll)) })
		n.watchers.Go(func() { every(ctx, database.PatrolInterval, m.nudge(v.Patrol)) })
	case *hlr.HLR:
		n.watchers.Go(func() {
			every(ctx, withdrawalPoll, func() {
				gone, changed, _ := n.store.TakeChanges() // after an error they are still there for the next round
				for _, imsi := range changed {
					m.Do(func(env *node.Env) {
						if err := v.Refresh(imsi); err != nil {
							env.Log.Error("cannot serve a subscriber", "imsi", imsi, "error", err)
						}
					})
				}
				for _, imsi := range gone {
					m.Do(func(*node.Env) { v.Withdraw(imsi) })
				}
			})
		})
	}
}

// SetQoS changes the limit of a subscription. The HLR must be running.
func (n *Network) SetQoS(imsi gsm.IMSI, q gsm.QoS) error {
	s, err := n.store.Subscriber(imsi)
	if s == nil {
		return cmp.Or(err, fmt.Errorf("no subscriber has the IMSI %v", imsi))
	}
	s.QoS = q
	return n.store.PutSubscribers([]hlr.Subscriber{*s})
}

// nudge returns a function that makes the node call f. While the node is paused, only one such call waits.
func (m *Member) nudge(f func()) func() {
	var waiting atomic.Bool
	return func() {
		if waiting.CompareAndSwap(false, true) {
			m.Do(func(*node.Env) {
				waiting.Store(false)
				f()
			})
		}
	}
}

func every(ctx context.Context, interval time.Duration, f func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
			f()
		}
	}
}
