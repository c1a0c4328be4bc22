package hlr

import (
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
)

var alice, _ = gsm.ParseIMSI("001010000000001")

// A register is a [Store] with one subscriber.
type register struct {
	record   Subscriber
	sequence uint64
	fault    error
}

func (r *register) Subscriber(imsi gsm.IMSI) (*Subscriber, error) {
	if imsi != r.record.IMSI {
		return nil, r.fault
	}
	record := r.record
	return &record, r.fault
}

func (r *register) ReserveSequence(n uint64) (uint64, error) {
	r.sequence += n
	return r.sequence - n, r.fault
}

func (r *register) SetSQNOffset(_ gsm.IMSI, offset uint64) error {
	r.record.SQNOffset = offset
	return r.fault
}

func (r *register) SetLocations(locations map[gsm.IMSI]string) error {
	if r.fault == nil {
		r.record.SGSN = locations[alice]
	}
	return r.fault
}

// A bench is an HLR on a rig.
type bench struct {
	*testkit.Rig
	*HLR
	t     *testing.T
	store *register
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{t: t, store: &register{record: Subscriber{IMSI: alice, MSISDN: "15550001", K: milenage.TestK, OPc: milenage.TestOPc}}}
	b.restart()
	return b
}

func (b *bench) restart() {
	b.HLR = New(Config{Store: b.store})
	b.Rig = testkit.NewRig(b.t, b.HLR)
}

// A caller is the other end of one connection.
type caller struct {
	t     *testing.T
	line  *testkit.Line
	conn  gsup.Conn
	heard []*gsup.Message
}

func (b *bench) call(name string) *caller {
	c := &caller{t: b.t, line: b.Connect()}
	c.conn = gsup.Conn{Env: b.Env, Stream: c, Name: name, Ready: func() {}, Handle: func(m *gsup.Message) {
		own := new(gsup.Message)
		require.NoError(b.t, own.Decode(m.Append(nil)))
		c.heard = append(c.heard, own)
	}}
	c.listen()
	return c
}

func (c *caller) Write(data []byte) { c.line.Received(data) }
func (c *caller) Close()            { c.line.Closed(io.EOF) }
func (c *caller) listen()           { c.conn.Received(slices.Concat(c.line.Take()...)) }

// hears checks the types of all that has come since it was last called, and returns the last message.
func (c *caller) hears(want ...gsup.Type) (last *gsup.Message) {
	c.t.Helper()
	c.listen()
	var got []gsup.Type
	for _, m := range c.heard {
		got = append(got, m.Type)
		last = m
	}
	c.heard = nil
	require.Equal(c.t, want, got)
	return last
}

func (c *caller) say(t gsup.Type, ies ...ie.IE) { c.conn.Send(gsup.New(t, alice, ies...)) }

func (c *caller) vector(ies ...ie.IE) *milenage.Vector {
	c.t.Helper()
	c.say(gsup.SendAuthInfo, ies...)
	return c.hears(gsup.SendAuthInfo.Result()).Vector()
}

// register makes an Update Location, and returns the subscription that came with it.
func (c *caller) register() *gsup.Message {
	c.t.Helper()
	c.say(gsup.UpdateLocation)
	data := c.hears(gsup.InsertData)
	c.say(gsup.InsertData.Result())
	c.hears(gsup.UpdateLocation.Result())
	return data
}

func TestACardAcceptsEveryVectorAcrossSGSNsAndRestarts(t *testing.T) {
	b := newBench(t)
	card := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, 0)
	for range 2 {
		early, late := b.call("east").vector(), b.call("west").vector()
		for _, v := range []*milenage.Vector{late, early} {
			res, err := card.Answer(v.RAND, v.AUTN)
			require.NoError(t, err)
			require.Equal(t, v.RES, res)
		}
		b.restart()
	}
}

func TestAnSGSNGetsAsManyVectorsAsItAsksForUpToFive(t *testing.T) {
	sgsn := newBench(t).call("east")
	for asked, want := range map[uint32]int{0: 5, 2: 2, 9: 5} {
		sgsn.say(gsup.SendAuthInfo, gsup.VectorCount.Uint(asked))
		require.Len(t, sgsn.hears(gsup.SendAuthInfo.Result()).Nested(gsup.Tuple), want)
	}
}

func TestA2GCardGetsTriplets(t *testing.T) {
	b := newBench(t)
	b.store.record.SIM = true
	require.Nil(t, b.call("east").vector().RES)
}

func TestACardThatIsAheadIsCaughtUpWith(t *testing.T) {
	sgsn := newBench(t).call("east")
	card := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, 1<<40)
	old := sgsn.vector()
	auts, err := card.Answer(old.RAND, old.AUTN)
	require.ErrorIs(t, err, milenage.ErrSequence)

	forged := slices.Clone(auts)
	forged[13]++
	sgsn.say(gsup.SendAuthInfo, gsup.AUTS.Of(forged), gsup.RAND.Of(old.RAND[:]))
	sgsn.hears(gsup.SendAuthInfo.Failure())

	for _, v := range []*milenage.Vector{sgsn.vector(gsup.AUTS.Of(auts), gsup.RAND.Of(old.RAND[:])), sgsn.vector()} {
		_, err = card.Answer(v.RAND, v.AUTN)
		require.NoError(t, err)
	}
}

func TestAnUpdateBringsTheSubscriptionAndCancelsTheOldSGSN(t *testing.T) {
	b := newBench(t)
	east, west := b.call("east"), b.call("west")
	data := east.register()
	require.Equal(t, "15550001", data.List[1].Text())
	require.Equal(t, []byte("\x01*"), data.Nested(gsup.PDPInfo)[0].Get(gsup.APN))

	east.register()
	west.register()
	require.EqualValues(t, gsup.CancelUpdate, east.hears(gsup.CancelLocation).Uint(gsup.CancelType))
}

func TestOnlyTheServingSGSNCanPurge(t *testing.T) {
	b := newBench(t)
	east, west := b.call("east"), b.call("west")
	east.register()
	for sgsn, want := range [...]string{"east", ""} {
		[]*caller{west, east}[sgsn].say(gsup.PurgeMS)
		b.Wait(saveDelay)
		require.Equal(t, want, b.store.record.SGSN)
	}
}

func TestALocationIsStoredOnceTheStoreIsBack(t *testing.T) {
	b := newBench(t)
	b.call("east").register()
	b.store.fault = errors.New("locked")
	b.Wait(3 * saveDelay)
	b.store.fault = nil
	b.Wait(saveDelay)
	require.Equal(t, "east", b.store.record.SGSN)
}

func TestRefusalsNameTheirCause(t *testing.T) {
	b := newBench(t)
	sgsn := b.call("east")
	refused := func(request gsup.Type) nas.GMMCause {
		sgsn.say(request)
		return nas.GMMCause(sgsn.hears(request.Failure()).Uint(gsup.Cause))
	}
	require.Equal(t, nas.NotImplemented, refused(gsup.DeleteData))
	b.store.record.IMSI = gsm.IMSI{}
	require.Equal(t, nas.IMSIUnknown, refused(gsup.SendAuthInfo))
	b.store.fault = errors.New("locked")
	require.Equal(t, nas.NetworkFailure, refused(gsup.UpdateLocation))
}

func TestTheTwoDomainsAreKeptApart(t *testing.T) {
	b := newBench(t)
	sgsn, msc, otherMSC := b.call("sgsn"), b.call("msc"), b.call("other")
	sgsn.register()
	msc.say(gsup.UpdateLocation, gsup.Domain.Uint(gsup.DomainCS))
	require.False(t, msc.hears(gsup.InsertData).Has(gsup.PDPInfo))
	otherMSC.say(gsup.UpdateLocation, gsup.Domain.Uint(gsup.DomainCS))
	require.EqualValues(t, gsup.DomainCS, msc.hears(gsup.CancelLocation).Uint(gsup.Domain))
	sgsn.say(gsup.PurgeMS, gsup.Domain.Uint(gsup.DomainCS))
	sgsn.hears(gsup.PurgeMS.Result())
	require.NoError(t, b.Flush())
	require.Equal(t, "sgsn", b.store.record.SGSN)
}

func TestAProxyGetsTheNameOfTheNodeBehindIt(t *testing.T) {
	b := newBench(t)
	proxy, name := b.call("proxy"), []byte("far via\xff\x00")
	proxy.say(gsup.UpdateLocation, gsup.SourceName.Of(name))
	require.Equal(t, name, proxy.hears(gsup.InsertData).Get(gsup.DestinationName))
	require.NoError(t, b.Flush())
	require.Equal(t, "far%20via%FF%00 via proxy", b.store.record.SGSN)
	b.call("near").register()
	require.Equal(t, name, proxy.hears(gsup.CancelLocation).Get(gsup.DestinationName))
}

func TestAChangedRecordReplacesTheSGSNsCopy(t *testing.T) {
	b := newBench(t)
	sgsn := b.call("sgsn")
	require.NoError(t, b.Refresh(alice))
	sgsn.hears()
	sgsn.register()
	b.store.record.APNs = []gsm.APN{"office"}
	require.NoError(t, b.Refresh(alice))
	data := sgsn.hears(gsup.InsertData)
	require.True(t, data.Has(gsup.InfoComplete))
	require.Equal(t, gsm.APN("office").Append(nil), data.Nested(gsup.PDPInfo)[0].Get(gsup.APN))
}

func TestAnyEquipmentPassesTheCheck(t *testing.T) {
	sgsn := newBench(t).call("sgsn")
	sgsn.say(gsup.CheckIMEI, gsup.IMEI.Of(testkit.Hex("07 94104502237315")))
	require.Equal(t, []byte{0}, sgsn.hears(gsup.CheckIMEI.Result()).Get(gsup.IMEIResult))
	sgsn.say(gsup.CheckIMEI)
	sgsn.hears(gsup.CheckIMEI.Failure())
}

func TestTheNumbersFollowANewCardDown(t *testing.T) {
	sgsn := newBench(t).call("sgsn")
	for _, sqn := range []milenage.SQN{1 << 40, 32} {
		keys := milenage.New(milenage.TestK, milenage.TestOPc)
		stale := keys.Vector(milenage.Block{}, 0, 0)
		auts, _ := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, sqn).Answer(stale.RAND, stale.AUTN)
		v := sgsn.vector(gsup.AUTS.Of(auts), gsup.RAND.Of(stale.RAND[:]))
		_, err := milenage.NewUSIM(milenage.TestK, milenage.TestOPc, sqn).Answer(v.RAND, v.AUTN)
		require.NoError(t, err)
		_, err = milenage.NewUSIM(milenage.TestK, milenage.TestOPc, sqn+32).Answer(v.RAND, v.AUTN)
		require.ErrorIs(t, err, milenage.ErrSequence, "it is the very next number")
	}
}

func TestTwoNodesBehindOneProxyRegisterAtOnce(t *testing.T) {
	c := newBench(t).call("proxy")
	msc := gsup.SourceName.Of([]byte("MSC"))
	sgsn := gsup.SourceName.Of([]byte("SGSN"))
	c.say(gsup.UpdateLocation, gsup.Domain.Uint(gsup.DomainCS), msc)
	c.say(gsup.UpdateLocation, gsup.Domain.Uint(gsup.DomainPS), sgsn)
	c.hears(gsup.InsertData, gsup.InsertData)
	c.say(gsup.InsertData.Result(), msc)
	c.say(gsup.InsertData.Result(), sgsn)
	c.hears(gsup.UpdateLocation.Result(), gsup.UpdateLocation.Result())
}

func TestARefusalEndsTheSessionThatItNames(t *testing.T) {
	const supplementaryService = 0x20
	c := newBench(t).call("msc")
	c.say(supplementaryService, gsup.SessionID.Uint(7), gsup.SessionState.Uint(1), gsup.Class.Uint(3))
	refusal := c.hears(supplementaryService + 1)
	require.EqualValues(t, 7, refusal.Uint(gsup.SessionID))
	require.EqualValues(t, 3, refusal.Uint(gsup.SessionState))
	require.EqualValues(t, 3, refusal.Uint(gsup.Class))
}
