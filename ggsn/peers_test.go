package ggsn

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/qos"
)

var ping = inet.Echo{Src: netip.MustParseAddr("10.45.0.2"), Dst: gateway, ID: 1, Data: make([]byte, 100)}

func TestADirectTunnelOutlivesAnErrorIndication(t *testing.T) {
	b := newBench(t)
	rnc := testkit.NewSocket(t, b.driver, "127.0.4.1:2152")
	created := b.ask(b.request(1))
	b.ask(gtp.New(gtp.UpdatePDPContextRequest, created.Tunnel(gtp.TagTEIDControl), gtp.TagTEIDData.Uint(7), gtp.TagNSAPI.Uint(5),
		gtp.GSN(b.signal.Addr.Addr()), gtp.GSN(rnc.Addr.Addr()), gtp.QoS(2, qos.BestEffort()), gtp.TagDirectTunnel.Uint(directTunnel)))
	require.EqualValues(t, 7, b.decode(rnc.Ask(user, gpdu(created, ping.Append(nil)))).TEID)

	rnc.Send(user, gtp.New(gtp.ErrorIndication, 0, gtp.TagTEIDData.Uint(7), gtp.GSN(rnc.Addr.Addr())).Append(nil))
	update := b.decode(b.signal.Heard()[0].Data)
	require.EqualValues(t, errorIndication, update.Uint(gtp.TagDirectTunnel))
	rnc.Send(user, gpdu(created, ping.Append(nil)))
	require.Empty(t, rnc.Heard())

	answer := update.Response(created.Tunnel(gtp.TagTEIDControl), gtp.RequestAccepted.IE(), gtp.TagTEIDData.Uint(8), gtp.GSN(b.data.Addr.Addr()))
	b.signal.Send(control, answer.Append(nil))
	require.EqualValues(t, 8, b.decode(b.data.Ask(user, gpdu(created, ping.Append(nil)))).TEID)
}

func TestOnlyAnExtensionHeaderThatMustBeUnderstoodStopsAMessage(t *testing.T) {
	b := newBench(t)
	created := b.ask(b.request(1))
	for kind, want := range map[uint8]gtp.Type{0xfe: gtp.SupportedExtensionHeaders, 0x20: gtp.GPDU, 0xc0: gtp.GPDU} {
		m := peer.GPDU(created.Tunnel(gtp.TagTEIDData), ping.Append(nil))
		m.Extensions = []gtp.Extension{{Type: kind, Content: []byte{0, 0}}}
		require.Equal(t, want, b.decode(b.data.Ask(user, m.Append(nil))).Type)
	}
	request := b.request(2)
	request.Extensions = []gtp.Extension{{Type: 0xfe, Content: []byte{0, 0}}}
	b.signal.Send(control, request.Append(nil))
	require.Equal(t, gtp.UnknownExtension, b.decode(b.signal.Heard()[0].Data).Cause())
}

func TestALowerRestartCounterCountsOnlyIfAnEchoConfirmsIt(t *testing.T) {
	for confirmed, left := range map[uint32]int{5: 2, 4: 0} {
		b := newBench(t)
		b.ask(b.request(1, gtp.TagRecovery.Uint(5)))
		b.signal.Send(control, b.request(2, gtp.TagRecovery.Uint(4)).Append(nil))
		require.Equal(t, 2, b.contexts())
		echo := b.decode(b.signal.Heard()[0].Data)
		b.signal.Send(control, echo.Response(0, gtp.TagRecovery.Uint(confirmed)).Append(nil))
		require.Equal(t, left, b.contexts())
	}
}

// dualStack returns a bench with a context of both versions, and its IPv6 address.
func dualStack(t *testing.T) (*bench, *gtp.Message, netip.Addr) {
	t.Helper()
	b := newBench(t)
	created := b.ask(b.request(1, gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4v6})))
	address, err := gsm.DecodePDPAddress(created.Get(gtp.TagEndUserAddress))
	require.NoError(t, err)
	return b, created, address.V6
}

func TestTheGatewayAnswersAFragmentedPing(t *testing.T) {
	b, created, own := dualStack(t)
	for _, request := range []inet.Echo{ping, {Src: own, Dst: b.ggsn.apns[0].v6.gateway, ID: 1, Data: ping.Data}} {
		for _, part := range [][2]int{{56, 108}, {0, 56}} {
			fragment := func(e inet.Echo) []byte {
				packet := testkit.Fragment(e.Append(nil), part[0], part[1])
				if e.Src.Is4() {
					inet.Repair(packet)
				}
				return packet
			}
			require.Equal(t, fragment(request.Answer()), b.decode(b.data.Ask(user, gpdu(created, fragment(request)))).Payload)
		}
	}
}

func TestTheRouterIsANeighbourAndAdvertisesItselfAgain(t *testing.T) {
	b, created, own := dualStack(t)
	router := inet.LinkLocal(b.ggsn.apns[0].v6.gateway)
	solicitation := inet.Append(nil, inet.LinkLocal(own), router, inet.ICMPv6, []byte{0: 135, 7: 0}, router.AsSlice())
	answer := b.decode(b.data.Ask(user, gpdu(created, solicitation))).Payload[40:]
	require.Equal(t, slices.Concat([]byte{136, 0}, answer[2:4], []byte{0xc0, 0, 0, 0}, router.AsSlice()), answer)

	b.ggsn.gn.Release(b.signal.Addr.Addr()) // so that the scripted SGSN need not answer echoes
	testkit.Pass(t, b.driver, 16*time.Second)
	require.Len(t, b.data.Heard(), 4, "after 1, 3, 7 and 15 s")
	testkit.Pass(t, b.driver, 4*advertInterval)
	require.Len(t, b.data.Heard(), 4)
}
