package mt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// These tests play the server to a terminal's half of the cache, one for each rule of docs/cache-protocol.md.

const (
	life  = 77
	lease = 10 * time.Second
)

// A desk is a [scheme.Link] that keeps what the client sends.
type desk struct {
	node.Clock
	t      *testing.T
	table  *scheme.Cache
	client scheme.Client
	sent   []cacheproto.Message
}

func newDesk(t *testing.T) *desk {
	t.Helper()
	d := &desk{t: t, table: scheme.NewCache(2, nil)}
	d.client = NewLeased(d)
	return d
}

func (d *desk) Cache() *scheme.Cache { return d.table }
func (*desk) Retry() time.Duration   { return time.Second }
func (*desk) Random() uint32         { return life }
func (d *desk) Malformed(err error)  { d.t.Error(err) }

func (d *desk) Send(message []byte) {
	var m cacheproto.Message
	require.NoError(d.t, m.Decode(message))
	d.sent = append(d.sent, m)
}

func (d *desk) Insist(message []byte, _ func(error)) (stop func()) {
	d.Send(message)
	return func() {}
}

func (d *desk) wait(span time.Duration) { d.Advance(d.Now().Add(span)) }

// next returns the oldest message that the test has not looked at, which must be of a given kind.
func (d *desk) next(kind cacheproto.Kind) cacheproto.Message {
	d.t.Helper()
	require.NotEmpty(d.t, d.sent, "no %v was sent", kind)
	m := d.sent[0]
	d.sent = d.sent[1:]
	require.Equal(d.t, kind, m.Kind)
	return m
}

// get begins a read. Its result has no source until it has ended.
func (d *desk) get(id scheme.ID) *scheme.Result {
	result := new(scheme.Result)
	d.client.Get(id, func(r scheme.Result) { *result = r })
	return result
}

// ask begins a read that must need the server, and returns the usual answer to its Request.
func (d *desk) ask(id scheme.ID, stamp uint64) *cacheproto.Message {
	d.t.Helper()
	d.get(id)
	return answerTo(d.next(cacheproto.Request), stamp)
}

func answerTo(request cacheproto.Message, stamp uint64) *cacheproto.Message {
	return &cacheproto.Message{
		Kind: cacheproto.Answer, Flags: cacheproto.Leased | cacheproto.Versioned | cacheproto.Keep,
		Life: request.Life, Number: request.Number, Version: 1, Origin: 5, Value: []byte("rain"),
		Epoch: 1, Session: 1, Stamp: stamp, Lease: lease,
	}
}

func invalided(epoch uint32, stamp uint64, ids ...scheme.ID) *cacheproto.Message {
	return &cacheproto.Message{Kind: cacheproto.Invalided, Flags: cacheproto.Leased, Epoch: epoch, Stamp: stamp, IDs: ids}
}

func (d *desk) give(m *cacheproto.Message) { d.client.Receive(m.Append(nil)) }

// trusts reports whether a read is answered without the server.
func (d *desk) trusts(id scheme.ID) bool { return d.get(id).Source == scheme.FromTerminal }

func TestRule1ACopyIsServedOnlyUnderALease(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 10))
	require.True(t, d.trusts(7))
	d.wait(lease)
	require.False(t, d.trusts(7))
	request := d.next(cacheproto.Request)
	require.EqualValues(t, 1, request.Version, "it offers its copy for confirmation")
	require.EqualValues(t, 5, request.Origin)
}

func TestRule1AServerThatGivesNoLeaseIsAskedEachTime(t *testing.T) {
	d := newDesk(t)
	answer := d.ask(7, 0)
	answer.Flags &^= cacheproto.Leased
	d.give(answer)
	require.False(t, d.trusts(7))
}

func TestRule1AnAnswerMustHaveTheLifeAndTheNumber(t *testing.T) {
	d := newDesk(t)
	read := d.get(7)
	answer := answerTo(d.next(cacheproto.Request), 10)
	otherLife, otherNumber := *answer, *answer
	otherLife.Life++
	otherNumber.Number++
	d.give(&otherLife)
	d.give(&otherNumber)
	require.Empty(t, read.Source)
	d.give(answer)
	require.Equal(t, scheme.FromServer, read.Source)
}

func TestRule2AnAnswerServesOnlyTheReadsBeforeItsRequest(t *testing.T) {
	d := newDesk(t)
	early := d.get(7)
	late := d.get(7)
	answer := answerTo(d.next(cacheproto.Request), 10)
	require.Empty(t, d.sent, "one Request serves an item at a time")
	answer.Flags &^= cacheproto.Keep
	d.give(answer)
	require.Equal(t, "rain", string(early.Value))
	require.Empty(t, late.Source)
	d.next(cacheproto.Request)
}

func TestRule2WhatAnAnswerMeans(t *testing.T) {
	for flags, want := range map[cacheproto.Flags]error{0: scheme.ErrNotFound, cacheproto.Failed: scheme.ErrDatabase} {
		d := newDesk(t)
		read := d.get(7)
		d.give(&cacheproto.Message{Kind: cacheproto.Answer, Flags: flags, Life: life, Number: d.next(cacheproto.Request).Number})
		require.ErrorIs(t, read.Err, want)
	}

	d := newDesk(t)
	d.give(d.ask(7, 10))
	d.wait(lease)
	read := d.get(7)
	same := answerTo(d.next(cacheproto.Request), 11)
	same.Flags |= cacheproto.Same
	same.Value = nil
	d.give(same)
	require.Equal(t, "rain", string(read.Value))
}

func TestRule3ANewEpochOrSessionClearsEveryMark(t *testing.T) {
	for _, change := range []func(*cacheproto.Message){
		func(m *cacheproto.Message) { m.Epoch++ },
		func(m *cacheproto.Message) { m.Session++ },
	} {
		d := newDesk(t)
		d.give(d.ask(7, 10))
		answer := d.ask(8, 11)
		change(answer)
		d.give(answer)
		require.False(t, d.trusts(7))
		require.NotNil(t, d.table.Peek(7), "the value stays")
		require.True(t, d.trusts(8))
	}
}

func TestRule3ANewEpochEndsTheLease(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 10))
	answer := d.ask(8, 1)
	answer.Epoch++
	answer.Lease = 0
	d.give(answer)
	require.False(t, d.trusts(8))
}

func TestRule3StampsBeginAgainInANewEpoch(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 1000))
	answer := d.ask(8, 3)
	answer.Epoch++
	d.give(answer)
	d.client.Leave(func() {})
	require.EqualValues(t, 3, d.next(cacheproto.Release).Stamp)
}

func TestRule4NothingIsStoredWithoutKeep(t *testing.T) {
	d := newDesk(t)
	answer := d.ask(7, 10)
	answer.Flags &^= cacheproto.Keep
	d.give(answer)
	require.Nil(t, d.table.Peek(7))
}

func TestRule4AnAnswerThatWasOvertakenSetsNoMark(t *testing.T) {
	for name, c := range map[string]struct {
		news    []*cacheproto.Message
		trusted bool
	}{
		"a later stamp":          {[]*cacheproto.Message{invalided(1, 11, 7)}, false},
		"another epoch":          {[]*cacheproto.Message{invalided(2, 1, 7)}, false},
		"a later, then an older": {[]*cacheproto.Message{invalided(1, 11, 7), invalided(1, 9, 7)}, false},
		"ours, then another":     {[]*cacheproto.Message{invalided(1, 9, 7), invalided(2, 1, 7)}, false},
		"another, then ours":     {[]*cacheproto.Message{invalided(2, 1, 7), invalided(1, 9, 7)}, false},
		"an older stamp":         {[]*cacheproto.Message{invalided(1, 9, 7)}, true},
	} {
		d := newDesk(t)
		answer := d.ask(7, 10)
		for _, m := range c.news {
			d.give(m)
		}
		d.give(answer)
		require.Equal(t, c.trusted, d.trusts(7), name)
	}
}

func TestRule5InvalidedClearsTheMarkAndIsAcknowledged(t *testing.T) {
	for name, c := range map[string]struct {
		news    *cacheproto.Message
		trusted bool
	}{
		"a later stamp":  {invalided(1, 11, 7), false},
		"another epoch":  {invalided(2, 1, 7), false},
		"an older stamp": {invalided(1, 9, 7), true},
	} {
		d := newDesk(t)
		d.give(d.ask(7, 10))
		d.give(c.news)
		ack := d.next(cacheproto.Ack)
		require.Equal(t, c.news.Epoch, ack.Epoch)
		require.Equal(t, c.news.Stamp, ack.Stamp)
		require.Equal(t, c.trusted, d.trusts(7), name)
	}
}

func TestRule5AnAnswersListCountsAsInvalided(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 10))
	answer := d.ask(8, 20)
	answer.IDs = []scheme.ID{7}
	d.give(answer)
	require.Equal(t, []scheme.ID{7}, d.next(cacheproto.Ack).IDs)
	require.False(t, d.trusts(7))
}

func TestRule5WhatIsNotHeldIsUncachedUnlessItWasBroadcast(t *testing.T) {
	d := newDesk(t)
	news := invalided(1, 5, 9)
	d.give(news)
	require.Equal(t, []scheme.ID{9}, d.next(cacheproto.Uncached).IDs)
	news.Flags |= cacheproto.Group
	d.give(news)
	require.Empty(t, d.sent)
}

func TestRule6ALeaseCountsFromTheRequestAndAllowsForDrift(t *testing.T) {
	d := newDesk(t)
	answer := d.ask(7, 10)
	d.wait(4 * time.Second)
	d.give(answer)
	d.wait(5699 * time.Millisecond)
	require.True(t, d.trusts(7))
	d.wait(time.Millisecond)
	require.False(t, d.trusts(7))
}

func TestRule6ALeaseCoversTheWholeCache(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 10))
	d.wait(time.Hour)
	d.give(d.ask(8, 11))
	require.True(t, d.trusts(7))
}

func TestRule7AnEvictionIsReportedUnlessTheItemIsBeingAskedFor(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(1, 10))
	d.give(d.ask(2, 11))
	d.give(d.ask(3, 12))
	uncached := d.next(cacheproto.Uncached)
	require.Equal(t, []scheme.ID{1}, uncached.IDs)
	require.EqualValues(t, 12, uncached.Stamp)

	d.wait(lease)
	d.ask(2, 13)
	d.table.Use(3)
	d.give(d.ask(4, 14))
	require.Nil(t, d.table.Peek(2))
	require.Empty(t, d.sent)
}

func TestRule8LeavingEndsTheLeaseAndGivesItBack(t *testing.T) {
	d := newDesk(t)
	d.give(d.ask(7, 10))
	before := d.ask(8, 11)
	left := false
	d.client.Leave(func() { left = true })
	require.EqualValues(t, 10, d.next(cacheproto.Release).Stamp)
	during := d.ask(7, 12) // which shows that the lease has ended

	d.give(before)
	d.give(during)
	require.False(t, d.trusts(7), "neither answer brings a lease")
	require.False(t, left)
	d.give(&cacheproto.Message{Kind: cacheproto.Released, Life: life})
	require.True(t, left)
}

func TestACopyFromDiskIsOfferedWithItsFingerprint(t *testing.T) {
	d := newDesk(t)
	d.table.Put(scheme.Item{ID: 7, Version: 3, Origin: 1, Value: []byte("rain")})
	d.client = NewLeased(d)
	d.get(7)
	require.Equal(t, cacheproto.Fingerprint([]byte("rain")), d.next(cacheproto.Request).Origin)
}

// newTerseDesk returns one whose server heeds dropped IDs, and whose cache is full with the items 1 and 2.
func newTerseDesk(t *testing.T) *desk {
	t.Helper()
	d := newDesk(t)
	d.give(terse(d.ask(1, 10)))
	d.give(terse(d.ask(2, 11)))
	return d
}

func terse(answer *cacheproto.Message) *cacheproto.Message {
	answer.Flags |= cacheproto.Terse
	return answer
}

func TestRule9AnEvictionRidesOnTheRequestThatCausesIt(t *testing.T) {
	d := newTerseDesk(t)
	d.get(3)
	d.get(4)
	first, second := d.next(cacheproto.Request), d.next(cacheproto.Request)
	require.Equal(t, [][]scheme.ID{{1}, {2}}, [][]scheme.ID{first.IDs, second.IDs})
	require.False(t, d.table.Peek(1).Mark, "the server may forget it from now on")
	d.give(terse(answerTo(second, 12)))
	d.give(terse(answerTo(first, 13)))
	require.Empty(t, d.sent)
	require.Equal(t, cacheproto.Fingerprint([]byte("rain")), d.table.Peek(3).Origin)
}

func TestRule9AnItemThatIsBeingAskedForIsNotDropped(t *testing.T) {
	d := newTerseDesk(t)
	d.wait(lease)
	d.ask(1, 12)
	d.table.Use(2)
	d.get(3)
	require.Empty(t, d.next(cacheproto.Request).IDs)
}

func TestRule9AnAckThatNoWriteWaitsForRidesOnTheNextRequest(t *testing.T) {
	d := newTerseDesk(t)
	broadcast := func(stamp uint64, id scheme.ID) {
		news := invalided(1, stamp, id)
		news.Flags |= cacheproto.Group
		d.give(news)
	}
	broadcast(12, 1)
	d.next(cacheproto.Ack)

	d.wait(lease + time.Millisecond)
	broadcast(13, 2)
	require.Empty(t, d.sent)
	require.False(t, d.table.Peek(2).Mark)
	d.give(invalided(1, 14, 2))
	d.next(cacheproto.Ack)

	d.get(1)
	require.Equal(t, []scheme.ID{2}, d.next(cacheproto.Request).IDs)
}
