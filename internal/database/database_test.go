package database

import (
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
)

const (
	lease = 10 * time.Second
	// horizon is the VS's own lease, then a terminal's with 3% for drift.
	horizon = 13300 * time.Millisecond
	instant = time.Millisecond
)

var errBroken = errors.New("the connection has broken")

// A shelf is a [Store] that a test can change and break.
type shelf struct {
	items   map[record.ID]record.Item
	names   []string // in the order of their IDs
	log     []record.ID
	horizon time.Duration // what the next claim finds
	stored  time.Duration
	down    bool // every call fails
	// Each of these makes the next call of its kind have its effect, and fail.
	losePut, loseLog, loseClaim bool
}

func (s *shelf) fault(once *bool) error {
	if s.down || *once {
		*once = false
		return errBroken
	}
	return nil
}

func (s *shelf) Claim() (time.Duration, error) {
	wait := s.horizon
	s.horizon = 0
	return wait, s.fault(new(bool))
}

func (s *shelf) Check() error { return s.fault(&s.loseClaim) }

func (s *shelf) Read(ids []record.ID, visit func(record.Item)) error {
	for _, id := range ids {
		if item, ok := s.items[id]; ok {
			visit(item)
		}
	}
	return s.fault(new(bool))
}

func (s *shelf) Put(id record.ID, value []byte) (uint64, error) {
	s.items[id] = record.Item{ID: id, Version: s.items[id].Version + 1, Value: value}
	return s.items[id].Version, s.fault(&s.losePut)
}

func (s *shelf) Delete(id record.ID, _ []byte) (bool, error) {
	_, existed := s.items[id]
	delete(s.items, id)
	return existed, s.fault(&s.losePut)
}

func (s *shelf) Find(name string) (id record.ID, exists bool, err error) {
	if i := slices.Index(s.names, name); i >= 0 {
		id = record.Unnumbered + record.ID(i+1)
	}
	_, exists = s.items[id]
	return id, exists, s.fault(new(bool))
}

func (s *shelf) Reserve(name string) (record.ID, error) {
	s.names = append(s.names, name)
	return record.Unnumbered + record.ID(len(s.names)), s.fault(new(bool))
}

func (s *shelf) List(record.ID) ([]record.Entry, error) { return nil, errBroken }

func (s *shelf) TakeChanges() (ids []record.ID, more bool, err error) {
	ids = s.log
	s.log = nil
	if err := s.fault(&s.loseLog); err != nil {
		return nil, false, err
	}
	return ids, false, nil
}

func (s *shelf) SetHorizon(horizon time.Duration) error {
	s.stored = horizon
	return s.fault(new(bool))
}

// restore changes item 7 with no trace in its version or in the log.
func (s *shelf) restore() { s.items[7] = record.Item{ID: 7, Version: 1, Value: []byte("snow")} }

// A bench is a database node with item 7, on a rig.
type bench struct {
	*testkit.Rig
	*Database
	t     *testing.T
	shelf *shelf
}

func newBench(t *testing.T, s *shelf) *bench {
	t.Helper()
	s.items = map[record.ID]record.Item{7: {ID: 7, Version: 1, Value: []byte("rain")}}
	d := New(Config{Store: s})
	return &bench{testkit.NewRig(t, d), d, t, s}
}

type caller struct {
	*testkit.Line
	t *testing.T
}

func (c caller) say(kind dblink.Kind, id record.ID) {
	c.Received((&dblink.Message{Kind: kind, Item: record.Item{ID: id}, Lease: lease}).Append(nil))
}

// hears checks all that has come since it was last called.
func (c caller) hears(want ...dblink.Kind) []dblink.Message {
	c.t.Helper()
	var kinds []dblink.Kind
	var messages []dblink.Message
	for _, frame := range c.Take() {
		var m dblink.Message
		require.NoError(c.t, m.Decode(frame))
		kinds = append(kinds, m.Kind)
		messages = append(messages, m)
	}
	require.Equal(c.t, want, kinds)
	return messages
}

func (b *bench) call(kind dblink.Kind, id record.ID) caller {
	c := caller{b.Connect(), b.t}
	c.say(kind, id)
	return c
}

// holder connects a VS that holds item 7 under a lease.
func (b *bench) holder() caller {
	b.t.Helper()
	vs := b.call(dblink.Hello, 0)
	vs.say(dblink.Renew, 0)
	vs.say(dblink.Fetch, 7)
	vs.hears(dblink.Grant, dblink.Item)
	return vs
}

func TestAWriteCommitsOnlyAfterTheServersAck(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	b.call(dblink.Put, 8).hears(dblink.Written)

	writer := b.call(dblink.Put, 7)
	vs.hears(dblink.Updated)
	writer.hears()
	require.Equal(t, "rain", string(b.shelf.items[7].Value))
	vs.say(dblink.Ack, 7)
	writer.hears(dblink.Written)

	b.call(dblink.Put, 7).hears(dblink.Written) // the server has not fetched it since
}

func TestAnItemsOriginIsTheFingerprintOfItsValue(t *testing.T) {
	b := newBench(t, new(shelf))
	require.Equal(t, cacheproto.Fingerprint([]byte("rain")), b.call(dblink.Fetch, 7).hears(dblink.Item)[0].Origin)
}

func TestWritesToWhatALostServerHeldWaitForAHorizon(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	b.Wait(time.Second)
	vs.say(dblink.Renew, 0)
	vs.Closed(io.EOF)

	b.call(dblink.Put, 8).hears(dblink.Written)
	writer := b.call(dblink.Put, 7)
	b.Wait(horizon - instant)
	writer.hears()
	b.Wait(2 * instant)
	writer.hears(dblink.Written)
}

func TestASilentServerDelaysAWriteByAHorizon(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	writer := b.call(dblink.Put, 7)
	b.Wait(horizon - instant)
	writer.hears()
	b.Wait(2 * instant)
	writer.hears(dblink.Written)
	require.True(t, vs.Ended)
}

func TestEveryWriteWaitsForTheCachesOfAnEarlierNode(t *testing.T) {
	b := newBench(t, &shelf{horizon: 5 * time.Second})
	vs := b.holder()
	unheld, held := b.call(dblink.Put, 8), b.call(dblink.Put, 7)
	b.Wait(5*time.Second - instant)
	unheld.hears()
	vs.hears() // or the VS could fetch the old value again between its Ack and the commit
	b.Wait(2 * instant)
	unheld.hears(dblink.Written)
	vs.hears(dblink.Updated)
	held.hears()
}

func TestAWriteThatWasAcknowledgedWaitsIfAnotherNodeHasRunMeanwhile(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	writer := b.call(dblink.Put, 7)
	b.shelf.loseClaim = true
	b.shelf.horizon = time.Second
	vs.say(dblink.Ack, 7)
	writer.hears()
	b.Wait(time.Second + instant)
	writer.hears(dblink.Written)
}

func TestTheHorizonIsStoredBeforeTheFirstCopyIsLent(t *testing.T) {
	b := newBench(t, new(shelf))
	b.holder()
	require.Equal(t, horizon, b.shelf.stored)
}

func TestAWriteMadeInSQLIsRecalledBeforeTheNextGrant(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	b.shelf.restore()
	b.shelf.log = []record.ID{7}
	vs.say(dblink.Renew, 0)
	vs.hears(dblink.Updated, dblink.Grant)
}

func TestAfterAnyErrorTheServersCopiesAreComparedBeforeTheNextGrant(t *testing.T) {
	for name, fail := range map[string]func(*bench){
		"the log is lost": func(b *bench) {
			b.shelf.loseLog = true
			b.Poll()
		},
		"the claim is lost": func(b *bench) {
			b.shelf.loseClaim = true
			b.Poll()
		},
		"a write has an unknown outcome": func(b *bench) {
			b.shelf.losePut = true
			b.call(dblink.Put, 8).hears(dblink.Failed)
		},
		"a read fails": func(b *bench) {
			b.shelf.down = true
			b.call(dblink.Fetch, 8).hears(dblink.Failed)
			b.shelf.down = false
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, new(shelf))
			vs := b.holder()
			b.shelf.restore()
			fail(b)
			vs.say(dblink.Renew, 0)
			b.Wait(time.Second)
			vs.hears(dblink.Updated, dblink.Grant)
		})
	}
}

func TestANodeInDoubtReadsWritesAndGrantsNothing(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	b.shelf.down = true
	writer := b.call(dblink.Put, 8)
	vs.say(dblink.Renew, 0)
	b.Wait(writePatience + claimInterval)
	writer.hears(dblink.Failed)
	require.NotContains(t, b.shelf.items, record.ID(8))
	vs.hears()

	b.shelf.down = false
	b.call(dblink.Fetch, 7).hears(dblink.Failed) // until it has claimed the store again
	b.Wait(time.Second)
	vs.hears(dblink.Grant)
}

func TestAChangeWithoutATraceIsFoundByThePatrolOrByTheNextFetch(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holder()
	b.Patrol()
	vs.hears()
	b.shelf.restore()
	b.Patrol()
	vs.hears(dblink.Updated)

	b = newBench(t, new(shelf))
	vs = b.holder()
	b.shelf.restore()
	vs.say(dblink.Fetch, 7)
	vs.hears(dblink.Updated, dblink.Item)
}

func TestASecondServerIsRefusedWhileTheFirstAnswers(t *testing.T) {
	b := newBench(t, new(shelf))
	first := b.holder()
	require.True(t, b.call(dblink.Hello, 0).Ended)
	first.hears(dblink.Renew)
	first.say(dblink.Grant, 0)
	b.call(dblink.Hello, 0).hears(dblink.Refused)
	b.Wait(dblink.Lease)
	require.False(t, first.Ended)

	b.call(dblink.Hello, 0)
	b.Wait(dblink.Lease)
	require.True(t, first.Ended, "it has not answered this challenge")
	require.False(t, b.call(dblink.Hello, 0).Ended)
}
