package confine

import (
	"errors"
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/dns/dnsmessage"
)

var gateway = netip.MustParseAddr("10.45.0.1")

func lookUpSample(name string) ([]netip.Addr, error) {
	switch name {
	case "two.example":
		return []netip.Addr{netip.MustParseAddr("::ffff:127.0.0.1"), netip.MustParseAddr("192.0.2.1")}, nil
	case "broken.example":
		return nil, errors.New("no server")
	}
	return nil, &net.DNSError{IsNotFound: true}
}

func query(tb testing.TB, name string, kind dnsmessage.Type) []byte {
	tb.Helper()
	m := dnsmessage.Message{Questions: []dnsmessage.Question{{Name: dnsmessage.MustNewName(name), Type: kind, Class: dnsmessage.ClassINET}}}
	packed, err := m.Pack()
	require.NoError(tb, err)
	return packed
}

func TestTheGatewayAnswersAsTheHostResolves(t *testing.T) {
	ask := func(name string, kind dnsmessage.Type) (reply dnsmessage.Message) {
		require.NoError(t, reply.Unpack(resolve(query(t, name, kind), gateway, lookUpSample)))
		return reply
	}
	answers := ask("two.example.", dnsmessage.TypeA).Answers
	require.Equal(t, &dnsmessage.AResource{A: gateway.As4()}, answers[0].Body)
	require.Equal(t, &dnsmessage.AResource{A: [4]byte{192, 0, 2, 1}}, answers[1].Body)
	require.Empty(t, ask("two.example.", dnsmessage.TypeAAAA).Answers)
	require.Equal(t, dnsmessage.RCodeNameError, ask("absent.example.", dnsmessage.TypeA).RCode)
	require.Equal(t, dnsmessage.RCodeServerFailure, ask("broken.example.", dnsmessage.TypeA).RCode)
}

func FuzzDNS(f *testing.F) {
	f.Add(query(f, "two.example.", dnsmessage.TypeA))
	f.Fuzz(func(t *testing.T, input []byte) {
		reply := resolve(input, gateway, lookUpSample)
		require.Nil(t, resolve(reply, gateway, lookUpSample), "a reply gets no reply")
	})
}
