package confine

import (
	"errors"
	"net"
	"net/netip"
	"strings"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/plmn/plmn/internal/wire/inet"
)

// ask answers a question to the gateway's DNS, in the background.
func (w *wayOut) ask(d inet.Datagram) {
	select {
	case w.questions <- struct{}{}:
	default:
		return
	}
	go func() {
		defer func() { <-w.questions }()
		lookUp := func(name string) ([]netip.Addr, error) { return net.DefaultResolver.LookupNetIP(w.ctx, "ip4", name) }
		if reply := resolve(d.Data, w.gateway, lookUp); reply != nil {
			w.answer(ends{d.Src, d.Dst}, reply)
		}
	}()
}

// resolve returns the reply to a query, or nil. It gives IPv4 addresses as the host finds them, with the gateway for
// loopback. A question for any other record gets an empty answer, since the context has only IPv4.
func resolve(query []byte, gateway netip.Addr, lookUp func(name string) ([]netip.Addr, error)) []byte {
	const timeToLive, maxAnswers = 60, 8
	var m dnsmessage.Message
	if m.Unpack(query) != nil || m.Response || len(m.Questions) != 1 {
		return nil
	}
	q := m.Questions[0]
	reply := dnsmessage.Message{Questions: m.Questions}
	reply.Header = dnsmessage.Header{ID: m.ID, Response: true, RecursionDesired: m.RecursionDesired, RecursionAvailable: true}
	var addrs []netip.Addr
	var err error
	if q.Type == dnsmessage.TypeA {
		addrs, err = lookUp(strings.TrimSuffix(q.Name.String(), "."))
	}
	var fault *net.DNSError
	if errors.As(err, &fault) && fault.IsNotFound {
		reply.RCode = dnsmessage.RCodeNameError
	} else if err != nil {
		reply.RCode = dnsmessage.RCodeServerFailure
	}
	for _, addr := range addrs[:min(len(addrs), maxAnswers)] {
		if addr.Unmap().IsLoopback() {
			addr = gateway
		}
		header := dnsmessage.ResourceHeader{Name: q.Name, Class: dnsmessage.ClassINET, TTL: timeToLive}
		reply.Answers = append(reply.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AResource{A: addr.As4()}})
	}
	packed, _ := reply.Pack() // a name that cannot be written again gets no reply
	return packed
}
