package ggsn

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/pco"
)

const control, user = "127.0.0.2:2123", "127.0.0.2:2152"

var gateway = netip.MustParseAddr("10.45.0.1")

// A bench is a GGSN with a scripted SGSN, whose two planes have different addresses.
type bench struct {
	*testing.T
	driver       *virtual.Driver
	ggsn         *GGSN
	signal, data *testkit.Socket
	sequence     uint16
}

func newBench(t *testing.T) *bench {
	t.Helper()
	d := virtual.New(driver.Options{})
	b := &bench{T: t, driver: d, signal: testkit.NewSocket(t, d, "127.0.3.1:2123"), data: testkit.NewSocket(t, d, "127.0.3.2:2152")}
	b.ggsn = New(Config{Addr: netip.MustParseAddr("127.0.0.2"), Restarts: 9, APNs: []APN{
		{Name: "internet", Pool: netip.MustParsePrefix("10.45.0.0/29"), Pool6: netip.MustParsePrefix("fd45::/48")},
		{Name: "old", Pool: netip.MustParsePrefix("10.46.0.0/29")},
	}})
	_, err := d.Start("ggsn", b.ggsn)
	require.NoError(t, err)
	return b
}

func (b *bench) decode(raw []byte) *gtp.Message {
	b.Helper()
	m := new(gtp.Message)
	require.NoError(b, m.Decode(raw))
	return m
}

// request returns a Create PDP Context Request. Each change takes the place of the elements with its tag; a nil value removes them.
func (b *bench) request(subscriber int, changes ...gtp.IE) *gtp.Message {
	imsi, _ := gsm.ParseIMSI(fmt.Sprint("00101000", subscriber))
	m := peer.Replace(peer.NewCreate(b.signal.Addr.Addr(), imsi, "internet", gtp.TEID(100+subscriber)),
		gtp.TagRecovery.Uint(1), gtp.TagTEIDControl.Uint(uint32(200+subscriber)),
		gtp.GSN(b.signal.Addr.Addr()), gtp.GSN(b.data.Addr.Addr()))
	return peer.Replace(m, changes...)
}

func (b *bench) ask(m *gtp.Message) *gtp.Message {
	b.Helper()
	b.sequence++
	m.Sequence = b.sequence
	answer := b.decode(b.signal.Ask(control, m.Append(nil)))
	require.Equal(b, m.Sequence, answer.Sequence)
	return answer
}

func (b *bench) contexts() int {
	contexts, addresses := b.ggsn.Load()
	require.Equal(b, contexts, addresses)
	return contexts
}

func gpdu(created *gtp.Message, packet []byte) []byte {
	return peer.GPDU(created.Tunnel(gtp.TagTEIDData), packet).Append(nil)
}

func TestEchoIsAnsweredOnBothPortsToAnyPort(t *testing.T) {
	b := newBench(t)
	stranger := testkit.NewSocket(t, b.driver, "127.0.9.9:40000")
	echo := testkit.Hex("32 01 0004 00000000 1234 0000")
	require.Equal(t, testkit.Hex("32 02 0006 00000000 1234 0000 0e 09"), stranger.Ask(control, echo))
	require.Equal(t, testkit.Hex("32 02 0006 00000000 1234 0000 0e 00"), stranger.Ask(user, echo))
}

func TestOtherVersions(t *testing.T) {
	b := newBench(t)
	require.Equal(t, testkit.Hex("32 03 0004 00000000 1234 0000"), b.signal.Ask(control, testkit.Hex("40 01 0004 001234 00")))
	require.Equal(t, testkit.Hex("32 03 0004 00000000 1234 0000"), b.signal.Ask(control, testkit.Hex("1e 01 0000 1234 0000 ffffffff 0000000000000000")))
	b.signal.Send(control, testkit.Hex("4e 01 0002 1234 0000")) // GTP'
	b.signal.Send(control, testkit.Hex("40 03 0004 001234 00")) // which would start a loop
	require.Empty(t, b.signal.Heard())
}

func TestCauses(t *testing.T) {
	for name, c := range map[string]struct {
		change gtp.IE
		want   gtp.Cause
	}{
		"no options":        {gtp.TagOptions.Of(nil), gtp.RequestAccepted},
		"unknown TLV":       {gtp.Tag(240).Of([]byte{1, 2, 3}), gtp.RequestAccepted},
		"private extension": {gtp.TagPrivateExtension.Of([]byte{0, 1, 2}), gtp.RequestAccepted},
		"APN in full":       {gtp.TagAPN.Of(gsm.APN("INTERNET.mnc001.mcc001.GPRS").Append(nil)), gtp.RequestAccepted},
		"no NSAPI":          {gtp.TagNSAPI.Of(nil), gtp.MandatoryIEMissing},
		"no IMSI":           {gtp.TagIMSI.Of(nil), gtp.MandatoryIEMissing},
		"short QoS":         {gtp.TagQoS.Of([]byte{1}), gtp.MandatoryIEIncorrect},
		"bad IMSI":          {gtp.TagIMSI.Of(testkit.Hex("aaaaaaaaaaaaaaaa")), gtp.MandatoryIEIncorrect},
		"no APN":            {gtp.TagAPN.Of(nil), gtp.UnknownAPN},
		"PPP":               {gtp.TagEndUserAddress.Of([]byte{0xf0, 1}), gtp.UnknownPDPAddress},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			answer := b.ask(b.request(1, c.change))
			require.Equal(t, c.want, answer.Cause())
			require.Equal(t, gtp.TEID(201), answer.TEID)
			require.Equal(t, c.want.Accepted(), peer.AddressIn(answer).String() == "10.45.0.2")
		})
	}
}

func TestDualStackOnAnIPv4APNGetsIPv4(t *testing.T) {
	b := newBench(t)
	dual := gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4v6})
	answer := b.ask(b.request(1, dual, gtp.TagAPN.Of(gsm.APN("old").Append(nil))))
	require.Equal(t, gtp.NewPDPTypePreferred, answer.Cause())
	require.Equal(t, "10.46.0.2", peer.AddressIn(answer).String())
}

func TestAFurtherContextNeedNotRepeatTheControlTEID(t *testing.T) {
	b := newBench(t)
	second := b.request(1, gtp.TagTEIDControl.Of(nil), gtp.TagNSAPI.Uint(6), gtp.TagTEIDData.Uint(9))
	second.TEID = b.ask(b.request(1)).Tunnel(gtp.TagTEIDControl)
	require.Equal(t, gtp.TEID(201), b.ask(second).TEID)
	require.Equal(t, 2, b.contexts())
}

func TestPoolAndReplacement(t *testing.T) {
	b := newBench(t)
	first := b.ask(b.request(1))
	for n := 1; n <= 5; n++ {
		require.Equal(t, gtp.RequestAccepted, b.ask(b.request(n)).Cause())
	}
	require.Equal(t, 5, b.contexts())
	require.Equal(t, gtp.AllAddressesOccupied, b.ask(b.request(6)).Cause())
	require.Equal(t, gtp.NonExistent, b.ask(gtp.NewDelete(first.Tunnel(gtp.TagTEIDControl), 5)).Cause())
}

func TestADuplicateGetsTheSameAnswerAndAReusedNumberANewOne(t *testing.T) {
	b := newBench(t)
	first := b.signal.Ask(control, b.request(1).Append(nil))
	require.Equal(t, first, b.signal.Ask(control, b.request(1).Append(nil)))
	require.Equal(t, "10.45.0.3", peer.AddressIn(b.decode(b.signal.Ask(control, b.request(2).Append(nil)))).String())
	require.Equal(t, 2, b.contexts())
}

func TestDNSAndMTUByIPCPAndByContainer(t *testing.T) {
	b := newBench(t)
	answer := b.ask(b.request(1, gtp.TagOptions.Of(testkit.Hex("80 8021 10 01070010 8106 00000000 8306 00000000  000d 00  0010 00"))))
	require.Equal(t, testkit.Hex("80 8021 10 03070010 8106 0a2d0001 8306 0a2d0001  000d 04 0a2d0001  0010 02 05dc"), answer.Get(gtp.TagOptions))
	require.Equal(t, pco.Settings{DNS: []netip.Addr{gateway}, MTU: 1500}, pco.Decode(answer.Get(gtp.TagOptions)))
}

func TestDataGoesToTheNamedAddressAndOnlyFromTheContexts(t *testing.T) {
	b := newBench(t)
	a, other := b.ask(b.request(1)), b.ask(b.request(2))
	elsewhere := testkit.NewSocket(t, b.driver, "127.0.9.9:40000")
	ping := inet.Echo{Src: peer.AddressIn(a).V4, Dst: gateway, Data: []byte("hello")}
	elsewhere.Send(user, gpdu(a, ping.Append(nil)))
	reply := b.decode(b.data.Heard()[0].Data)
	require.Equal(t, gtp.TEID(101), reply.TEID)
	require.Equal(t, ping.Answer().Append(nil), reply.Payload)

	udp := inet.Datagram{Src: netip.AddrPortFrom(ping.Src, 999), Dst: netip.AddrPortFrom(gateway, 7), Data: ping.Data}
	require.Equal(t, inet.Datagram{Src: udp.Dst, Dst: udp.Src, Data: udp.Data}.Append(nil), b.decode(b.data.Ask(user, gpdu(a, udp.Append(nil)))).Payload)

	b.data.Send(user, gpdu(other, ping.Append(nil)))
	udp.Dst = b.signal.Addr
	b.data.Send(user, gpdu(a, udp.Append(nil)))
	require.Empty(t, slices.Concat(b.data.Heard(), b.signal.Heard(), elsewhere.Heard()))
}

func TestErrorIndicationInBothDirections(t *testing.T) {
	b := newBench(t)
	created := b.ask(b.request(1))
	b.data.Send(user, gtp.New(gtp.ErrorIndication, 0, gtp.TagTEIDData.Uint(101), gtp.GSN(b.data.Addr.Addr())).Append(nil))
	require.Zero(t, b.contexts())
	complaint := b.decode(b.data.Ask(user, gpdu(created, []byte{0})))
	require.Equal(t, gtp.ErrorIndication, complaint.Type)
	require.Equal(t, created.Get(gtp.TagTEIDData), complaint.Get(gtp.TagTEIDData))
}

func TestAPeerThatRestartsOrFallsSilentLosesItsContexts(t *testing.T) {
	b := newBench(t)
	b.ask(b.request(1))
	b.ask(b.request(2))
	b.ask(b.request(3, gtp.TagRecovery.Uint(2)))
	require.Equal(t, 1, b.contexts())

	testkit.Pass(t, b.driver, 90*time.Second)
	echoes := b.signal.Heard()
	require.Len(t, echoes, 5, "N3-REQUESTS")
	require.Equal(t, gtp.EchoRequest, b.decode(echoes[0].Data).Type)
	require.Equal(t, 1, b.contexts())
	testkit.Pass(t, b.driver, 2*time.Minute)
	require.Zero(t, b.contexts())
}

func TestForwardingAllocatesNothing(t *testing.T) {
	b := newBench(t)
	created := b.ask(b.request(1))
	ping := inet.Echo{Src: peer.AddressIn(created).V4, Dst: gateway}.Append(nil)
	b.data.Ask(user, gpdu(created, ping))
	b.driver.Faults().Add(driver.Fault{Loss: 1}) // so that the driver keeps nothing either
	require.Zero(t, testing.AllocsPerRun(100, func() { b.ggsn.handleData(created.Tunnel(gtp.TagTEIDData), ping) }))
}
