package vs

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

const (
	lease = 10 * time.Second
	epoch = 42
)

// A desk is a [scheme.Network] on which a test plays the terminals and the database.
type desk struct {
	node.Clock
	*Table
	t *testing.T

	version  uint64 // of every item
	outdated bool   // the database has not vouched for the copies
	slow     bool   // fetches wait in pending
	pending  []func()
	fetched  []scheme.ID
	forgot   []scheme.ID
	inboxes  map[gsm.IMSI][]cacheproto.Message
}

func newDesk(t *testing.T, c TableConfig) *desk {
	t.Helper()
	c.Lease = lease
	d := &desk{t: t, version: 1, inboxes: map[gsm.IMSI][]cacheproto.Message{}}
	d.Table = NewTable(d, c)
	return d
}

func (*desk) Retry() time.Duration        { return time.Second }
func (*desk) Random() uint32              { return epoch }
func (*desk) Broadcast([]byte)            {}
func (*desk) Station(gsm.IMSI) netip.Addr { return netip.Addr{} }
func (d *desk) Malformed(err error)       { d.t.Error(err) }
func (d *desk) Current() bool             { return !d.outdated }
func (d *desk) Forget(id scheme.ID)       { d.forgot = append(d.forgot, id) }

func (d *desk) Send(to gsm.IMSI, message []byte) {
	var m cacheproto.Message
	require.NoError(d.t, m.Decode(slices.Clone(message)))
	d.inboxes[to] = append(d.inboxes[to], m)
}

func (d *desk) Groupcast(to []gsm.IMSI, message []byte, _ func(gsm.IMSI)) {
	for _, imsi := range to {
		d.Send(imsi, message)
	}
}

func (d *desk) Fetch(id scheme.ID, done func(scheme.Item, error)) {
	d.fetched = append(d.fetched, id)
	item := scheme.Item{ID: id, Version: d.version, Origin: 5, Value: make([]byte, 256)}
	if d.slow {
		d.pending = append(d.pending, func() { done(item, nil) })
	} else {
		done(item, nil)
	}
}

func (d *desk) wait(span time.Duration) { d.Advance(d.Now().Add(span)) }

// write announces a write. The result says whether it has been committed.
func (d *desk) write(id scheme.ID) *bool {
	committed := new(bool)
	d.Updated(id, func() {
		*committed = true
		d.version++
	})
	return committed
}

// A phone is one life of a terminal.
type phone struct {
	desk *desk
	imsi gsm.IMSI
	life uint32
}

func (d *desk) phone(n int) phone {
	imsi, err := gsm.ParseIMSI(fmt.Sprintf("00101%010d", n))
	require.NoError(d.t, err)
	return phone{d, imsi, 1}
}

func (p phone) send(m cacheproto.Message) {
	m.Life = p.life
	p.desk.Receive(p.imsi, m.Append(nil))
}

// last returns the last message that the phone has got, and discards the others.
func (p phone) last(kind cacheproto.Kind) cacheproto.Message {
	p.desk.t.Helper()
	inbox := p.desk.inboxes[p.imsi]
	delete(p.desk.inboxes, p.imsi)
	require.NotEmpty(p.desk.t, inbox, "no %v has come", kind)
	require.Equal(p.desk.t, kind, inbox[len(inbox)-1].Kind)
	return inbox[len(inbox)-1]
}

func (p phone) get(id scheme.ID) *cacheproto.Message {
	p.desk.t.Helper()
	p.send(cacheproto.Message{Kind: cacheproto.Request, ID: id})
	answer := p.last(cacheproto.Answer)
	return &answer
}

// tell sends an Ack, an Uncached or a Release.
func (p phone) tell(kind cacheproto.Kind, epoch uint32, stamp uint64, ids ...scheme.ID) {
	p.send(cacheproto.Message{Kind: kind, Flags: cacheproto.Leased, Epoch: epoch, Stamp: stamp, IDs: ids})
}

func TestAWriteWaitsForEveryHoldersAck(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a, b := d.phone(1), d.phone(2)
	a.get(7)
	b.get(7)
	require.True(t, *d.write(8), "nobody holds it")

	committed := d.write(7)
	a.tell(cacheproto.Ack, epoch, a.last(cacheproto.Invalided).Stamp, 7)
	require.False(t, *committed)
	b.tell(cacheproto.Ack, epoch, b.last(cacheproto.Invalided).Stamp, 7)
	require.True(t, *committed)
	require.True(t, *d.write(7), "they have not had it since")
}

func TestAWriteWaitsForASilentHoldersWholeLeaseAndRemindsIt(t *testing.T) {
	d := newDesk(t, TableConfig{})
	early, late := d.phone(1), d.phone(2)
	late.get(7)
	early.get(7)
	d.wait(time.Second)
	late.get(8)
	committed := d.write(7)
	late.last(cacheproto.Invalided)

	d.wait(lease - time.Nanosecond)
	late.last(cacheproto.Invalided)
	require.False(t, *committed)
	d.wait(time.Nanosecond)
	require.True(t, *committed)
}

func TestOnlyACurrentMessageFreesAWrite(t *testing.T) {
	for _, kind := range []cacheproto.Kind{cacheproto.Ack, cacheproto.Uncached, cacheproto.Release} {
		t.Run(kind.String(), func(t *testing.T) {
			d := newDesk(t, TableConfig{})
			a := d.phone(1)
			old := a.get(7).Stamp
			if kind == cacheproto.Release { // which need only be as new as the lease, and not as the update
				a.get(7)
			}
			committed := d.write(7)
			current := a.last(cacheproto.Invalided).Stamp
			otherLife := phone{d, a.imsi, 2}

			a.tell(kind, epoch, old, 7)
			require.False(t, *committed, "an old stamp")
			a.tell(kind, epoch+1, current, 7)
			require.False(t, *committed, "another epoch")
			otherLife.tell(kind, epoch, current, 7)
			require.False(t, *committed, "another life")
			a.tell(kind, epoch, current, 7)
			require.True(t, *committed)
		})
	}
}

func TestAnUncachedThatARequestHasOvertakenIsIgnored(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	before := a.get(7).Stamp
	again := a.get(7).Stamp
	a.tell(cacheproto.Uncached, epoch, before, 7)
	require.Equal(t, 1, d.Row(7, 0).Counter)
	a.tell(cacheproto.Uncached, epoch, again, 7)
	require.Empty(t, d.IDs())
	require.Equal(t, []scheme.ID{7}, d.forgot)
}

func TestWhileAWriteWaitsAnItemIsReadFromTheDatabaseAndNotKept(t *testing.T) {
	d := newDesk(t, TableConfig{})
	d.phone(1).get(7)
	d.write(7)
	for range 2 {
		d.version++ // as by a write made in SQL
		d.phone(2).send(cacheproto.Message{Kind: cacheproto.Request, Flags: cacheproto.Versioned, ID: 7, Version: d.version - 1, Origin: 5})
		answer := d.phone(2).last(cacheproto.Answer)
		require.Equal(t, d.version, answer.Version)
		require.False(t, answer.Has(cacheproto.Keep))
	}
}

func TestAWriteWaitsForAFetchOfTheOldValue(t *testing.T) {
	d := newDesk(t, TableConfig{})
	d.slow = true
	d.phone(1).send(cacheproto.Message{Kind: cacheproto.Request, ID: 7})
	committed := d.write(7)
	require.False(t, *committed)
	d.pending[0]()
	require.True(t, *committed)
}

func TestALeaseComesOnlyWithTheWholeListOfWhatIsOwed(t *testing.T) {
	const items = cacheproto.MaxIDs + 1
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	for id := range scheme.ID(items) {
		a.get(id)
	}
	d.wait(lease)
	for id := range scheme.ID(items) {
		require.True(t, *d.write(id), "the lease is over")
	}

	first := a.get(1000)
	require.Len(t, first.IDs, cacheproto.MaxIDs)
	require.Zero(t, first.Lease)
	a.tell(cacheproto.Ack, epoch, first.Stamp, first.IDs...)
	require.Equal(t, []scheme.ID{items - 1}, a.last(cacheproto.Invalided).IDs)

	second := a.get(1000)
	require.Equal(t, []scheme.ID{items - 1}, second.IDs, "it is owed until it is acknowledged")
	require.Equal(t, lease, second.Lease)
}

func TestACopyIsConfirmedByItsVersionAndItsOrigin(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	origin := cacheproto.Fingerprint(make([]byte, 256))
	for _, c := range []struct {
		version uint64
		origin  uint32
		same    bool
	}{{1, origin, true}, {2, origin, false}, {1, origin + 1, false}} {
		a.send(cacheproto.Message{Kind: cacheproto.Request, Flags: cacheproto.Versioned, ID: 7, Version: c.version, Origin: c.origin})
		answer := a.last(cacheproto.Answer)
		require.Equal(t, c.same, answer.Has(cacheproto.Same))
		require.Equal(t, c.same, len(answer.Value) == 0)
	}
}

func TestNothingIsAnsweredWithoutTheDatabasesLease(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	a.get(7)
	d.outdated = true
	a.send(cacheproto.Message{Kind: cacheproto.Request, ID: 7})
	require.Empty(t, d.inboxes)
}

func TestAWriteWaitsForTheLeaseOfATerminalsEarlierLife(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	first := a.get(7)
	a.life++
	require.NotEqual(t, first.Session, a.get(8).Session)
	committed := d.write(7)
	require.False(t, *committed)
	d.wait(lease)
	require.True(t, *committed)
}

func TestANewLifeGetsNoLeaseOnTheAccountOfTheOld(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	a.get(7)
	d.write(7)
	a.life++
	require.False(t, a.get(7).Has(cacheproto.Leased))
}

func TestAFullTableForgetsOnlyATerminalWithoutALease(t *testing.T) {
	d := newDesk(t, TableConfig{MaxHolders: 1})
	a, b := d.phone(1), d.phone(2)
	first := a.get(7)
	require.False(t, b.get(8).Has(cacheproto.Keep))
	d.wait(lease)
	require.True(t, b.get(8).Has(cacheproto.Keep))
	d.wait(lease)
	require.NotEqual(t, first.Session, a.get(7).Session, "it learns that it was forgotten")
}

func TestValuesInDemandKeepTheirRoom(t *testing.T) {
	d := newDesk(t, TableConfig{MaxBytes: 3 * 256})
	for _, id := range []scheme.ID{1, 2, 3, 4, 2, 5, 2, 3} {
		d.phone(1).get(id)
		require.LessOrEqual(t, d.bytes, 3*256)
	}
	require.Equal(t, []scheme.ID{1, 2, 3, 4, 5, 3}, d.fetched)
}

// drop sends a terse Request for an item, on which some IDs ride.
func (p phone) drop(number uint32, id scheme.ID, dropped ...scheme.ID) cacheproto.Message {
	p.desk.t.Helper()
	p.send(cacheproto.Message{Kind: cacheproto.Request, Flags: cacheproto.Terse, Number: number, ID: id, IDs: dropped})
	return p.last(cacheproto.Answer)
}

func TestRule8DroppedIDsCountOnlyInTheNewestRequest(t *testing.T) {
	d := newDesk(t, TableConfig{})
	a := d.phone(1)
	a.drop(1, 7)
	a.drop(2, 8)
	answer := a.drop(3, 9, 7)
	require.True(t, answer.Has(cacheproto.Terse))
	require.Equal(t, []scheme.ID{8, 9}, d.IDs())

	a.drop(4, 7)
	a.drop(3, 9, 7) // a late copy
	a.drop(4, 7, 7)
	require.Equal(t, []scheme.ID{7, 8, 9}, d.IDs())
	committed := d.write(7)
	a.drop(4, 7, 7)
	require.False(t, *committed, "the answer to that Request has set the mark")

	other := a
	other.life++
	other.send(cacheproto.Message{Kind: cacheproto.Request, Flags: cacheproto.Terse, Number: 9, ID: 7, IDs: []scheme.ID{7}})
	require.False(t, *committed)
	require.Empty(t, a.drop(5, 7, 7).IDs, "it is no longer owed")
	require.True(t, *committed)
}

func TestOnlyATerseRequestUnderLeasesGetsATerseAnswer(t *testing.T) {
	plain := newDesk(t, TableConfig{}).phone(1)
	plain.send(cacheproto.Message{Kind: cacheproto.Request, ID: 7})
	require.Zero(t, plain.last(cacheproto.Answer).Flags&cacheproto.Terse)
	require.Zero(t, newDesk(t, TableConfig{Paper: true}).phone(1).drop(1, 7).Flags&cacheproto.Terse)
}
