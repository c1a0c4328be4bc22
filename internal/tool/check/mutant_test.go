package check

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// A change returns what becomes of some bytes: nil drops them. With reply it can answer in the node's name.
type change func(data []byte, reply func([]byte)) []byte

// A mutant is one of our nodes with a fault in what it hears or says.
type mutant struct {
	node     string
	in, out  change
	caughtBy string
}

// mutating is a driver that puts a mutant in the place of its node.
type mutating struct {
	driver.Driver
	mutant
}

func (d mutating) Start(name string, n node.Node) (driver.Process, error) {
	if name == d.node {
		n = &wrapped{Node: n, mutant: d.mutant}
	}
	return d.Driver.Start(name, n)
}

type wrapped struct {
	node.Node
	node.Wires
	mutant
}

func (w *wrapped) Start(env *node.Env) error {
	w.Wires = env.Wires
	env.Wires = w
	return w.Node.Start(env)
}

func (c change) apply(data []byte, reply func([]byte)) []byte {
	if c == nil {
		return data
	}
	return c(slices.Clone(data), reply)
}

type socket struct {
	node.Socket
	out change
}

func (s socket) Send(to netip.AddrPort, data []byte) {
	if data = s.out.apply(data, nil); data != nil {
		s.Socket.Send(to, data)
	}
}

func (w *wrapped) Bind(addr netip.AddrPort, receive func([]node.Packet)) (_ node.Socket, err error) {
	var plain node.Socket
	plain, err = w.Wires.Bind(addr, node.Each(func(p node.Packet) {
		if p.Data = w.in.apply(p.Data, func(b []byte) { plain.Send(p.From, b) }); p.Data != nil {
			receive([]node.Packet{p})
		}
	}))
	return socket{plain, w.out}, err
}

type stream struct {
	node.Stream
	out change
}

func (s stream) Write(data []byte) { s.Stream.Write(s.out.apply(data, nil)) }

func (w *wrapped) Listen(addr netip.AddrPort, accept func(node.Stream) node.StreamHandler) error {
	return w.Wires.Listen(addr, func(s node.Stream) node.StreamHandler { return accept(stream{s, w.out}) })
}

func onGTP(t gtp.Type, edit func(*gtp.Message)) change {
	return func(data []byte, _ func([]byte)) []byte {
		m := new(gtp.Message)
		if m.Decode(data) != nil || m.Type != t {
			return data
		}
		edit(m)
		return m.Append(nil)
	}
}

func setting(t gtp.Type, e gtp.IE) change {
	return onGTP(t, func(m *gtp.Message) {
		if m.Has(e.Tag) {
			peer.Replace(m, e)
		}
	})
}

func causing(t gtp.Type, from, to gtp.Cause) change {
	return onGTP(t, func(m *gtp.Message) {
		if m.Cause() == from {
			peer.Replace(m, to.IE())
		}
	})
}

// pretending accepts a request, and hides it from the node.
func pretending(t gtp.Type) change {
	return func(data []byte, reply func([]byte)) []byte {
		m := new(gtp.Message)
		if m.Decode(data) != nil || m.Type != t {
			return data
		}
		reply(m.Response(0, gtp.RequestAccepted.IE()).Append(nil))
		return nil
	}
}

// unrepeated makes each copy of a request look new.
func unrepeated(t gtp.Type) change {
	count := uint32(0)
	return onGTP(t, func(m *gtp.Message) {
		count++
		m.IEs = append(m.IEs, gtp.TagPrivateExtension.Of(binary.BigEndian.AppendUint32(nil, count)))
	})
}

func onGb(edit func(m *peer.Message, data []byte, reply func([]byte)) []byte) change {
	return func(data []byte, reply func([]byte)) []byte {
		if m := new(peer.Message); m.Decode(data) == nil {
			return edit(m, data, reply)
		}
		return data
	}
}

func onGSUP(t gsup.Type, edit func(*gsup.Message) *gsup.Message) change {
	return func(data []byte, _ func([]byte)) []byte {
		f, _ := gsup.DecodeFrame(data)
		m := new(gsup.Message)
		if !f.IsGSUP() || m.Decode(f.Data) != nil || m.Type != t {
			return data
		}
		if m = edit(m); m == nil {
			return nil
		}
		f.Data = m.Append(nil)
		return f.Append(nil)
	}
}

func mutants() map[string]mutant {
	const created, updated, deleted = gtp.CreatePDPContextResponse, gtp.UpdatePDPContextResponse, gtp.DeletePDPContextResponse
	oneAddress := gtp.EndUserAddress(gsm.AddressOf(netip.MustParseAddr("10.45.0.2"), netip.Addr{}))
	return map[string]mutant{
		"no Recovery in an echo": {"ggsn", nil, setting(gtp.EchoResponse, gtp.TagRecovery.Of(nil)), "has the restart counter"},
		"no charging ID":         {"ggsn", nil, setting(created, gtp.TagChargingID.Of(nil)), "has a charging ID"},
		"no data TEID":           {"ggsn", nil, setting(created, gtp.TagTEIDData.Of(nil)), "both of the GGSN's tunnels"},
		"one address for all":    {"ggsn", nil, setting(created, oneAddress), "different addresses"},
		"a response to TEID 0":   {"ggsn", nil, onGTP(created, func(m *gtp.Message) { m.TEID = 0 }), "SGSN's control TEID"},
		"a wrong number":         {"ggsn", nil, onGTP(updated, func(m *gtp.Message) { m.Sequence++ }), "An Update is accepted"},
		"data to a wrong TEID":   {"ggsn", nil, onGTP(gtp.GPDU, func(m *gtp.Message) { m.TEID++ }), "comes in the SGSN's tunnel"},
		"a wrong cause":          {"ggsn", nil, causing(created, gtp.MandatoryIEMissing, gtp.SystemFailure), "without an NSAPI"},
		"any Delete accepted":    {"ggsn", nil, causing(deleted, gtp.NonExistent, gtp.RequestAccepted), "A second Delete"},
		"a Create served twice":  {"ggsn", unrepeated(gtp.CreatePDPContextRequest), nil, "A retransmitted Create"},
		"a Delete served twice":  {"ggsn", unrepeated(gtp.DeletePDPContextRequest), nil, "A retransmitted Delete"},
		"an idle Update":         {"ggsn", pretending(gtp.UpdatePDPContextRequest), nil, "the traffic comes in the new tunnel"},
		"an idle Delete":         {"ggsn", pretending(gtp.DeletePDPContextRequest), nil, "After a Delete the traffic stops"},
		"an idle Create":         {"ggsn", onGTP(gtp.GPDU, func(m *gtp.Message) { m.TEID = 1 }), nil, "A new tunnel takes packets"},
		"restarts go unseen":     {"ggsn", setting(gtp.CreatePDPContextRequest, gtp.TagRecovery.Of(nil)), nil, "has restarted"},
		"large packets spoilt": {"ggsn", nil, onGTP(gtp.GPDU, func(m *gtp.Message) {
			clear(m.Payload[min(1000, len(m.Payload)):])
		}), "A large packet"},

		"a wrong NSAPI on Gn":  {"sgsn1", nil, setting(gtp.CreatePDPContextRequest, gtp.TagNSAPI.Uint(5)), "the terminal's NSAPI"},
		"options are lost":     {"sgsn1", setting(created, gtp.TagOptions.Of(nil)), nil, "options pass"},
		"a GGSN's idle Delete": {"sgsn1", pretending(gtp.DeletePDPContextRequest), nil, "A Delete from the GGSN"},
		"a wrong tag": {"sgsn1", nil, onGb(func(m *peer.Message, data []byte, _ func([]byte)) []byte {
			if m.Is(bssgp.FlowControlAck) {
				data[len(data)-1] = 1
			}
			return data
		}), "acknowledged with its tag"},
		"an idle NS-BLOCK": {"sgsn1", onGb(func(m *peer.Message, data []byte, reply func([]byte)) []byte {
			if m.NS.Type != ns.Block || !m.NS.Has(ns.VCI) {
				return data
			}
			reply(ns.New(ns.BlockAck, ns.VCI.Of(m.NS.Get(ns.VCI))).Append(nil))
			return nil
		}), nil, "Data on a blocked link"},

		"no Cancel Location": {"hlr", nil, onGSUP(gsup.CancelLocation, func(*gsup.Message) *gsup.Message { return nil }), "the old SGSN"},
		"a spoilt vector": {"hlr", nil, onGSUP(gsup.SendAuthInfo.Result(), func(m *gsup.Message) *gsup.Message {
			tuple := m.Get(gsup.Tuple)
			tuple[len(tuple)-1]++
			return m
		}), "fit its key"},
	}
}

func TestEachFaultIsCaughtByTheCaseThatIsAboutIt(t *testing.T) {
	for name, m := range mutants() {
		t.Run(name, func(t *testing.T) {
			kind := strings.TrimSuffix(m.node, "1")
			var free []string
			if kind == "sgsn" {
				free = []string{"ggsn", "hlr"}
			}
			names := play(t, mutating{virtual.New(driver.Options{}), m}, kind, free, func(s *scenario.Scenario) {
				require.NoError(t, Choose(s, m.caughtBy))
			})
			require.NotEmpty(t, names[scenario.Fail])
		})
	}
}
