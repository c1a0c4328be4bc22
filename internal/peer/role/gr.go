package role

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// maxWaiting is how many messages wait for a connection to open.
const maxWaiting = 256

// gr is the side of an HLR, or of an SGSN towards one.
type gr struct {
	*Peer
	// conn is an SGSN's own connection, or at an HLR the one that has spoken last.
	conn    *gsup.Conn
	isUp    bool
	waiting [][]byte
	// rand is that of the last vector, and seq the count of those that an HLR has made.
	rand milenage.Block
	seq  uint64
	// registered has the IMSIs whose Update Location has been accepted, as they are encoded.
	registered [][]byte
	purging    int
}

func kindOfGSUP(t gsup.Type) message.Kind {
	return message.Kind{Protocol: message.GSUP, Code: uint8(t)}
}

func (g *gr) start() error {
	if g.Role != HLR {
		return nil
	}
	return g.env.Listen(netip.AddrPortFrom(g.Addr, cmp.Or(g.Port, gsup.Port)), func(s node.Stream) node.StreamHandler {
		c := g.newConn(netip.AddrPort{})
		c.Stream = s
		c.Server = true
		return c
	})
}

func (g *gr) newConn(peer netip.AddrPort) *gsup.Conn {
	c := &gsup.Conn{Env: g.env, Name: "SGSN-" + g.Name}
	c.Ready = func() {
		g.conn = c
		g.isUp = true
		for _, data := range g.waiting {
			c.SendBytes(data)
		}
		g.waiting = nil
	}
	c.Handle = func(m *gsup.Message) {
		g.conn = c
		g.hear(peer, m, nil)
	}
	c.Malformed = func(m *gsup.Message, err error) { g.hear(peer, m, err) }
	c.Lost = func(error) {
		if g.conn == c {
			g.conn = nil
			g.isUp = false
			g.waiting = nil
		}
	}
	return c
}

func (g *gr) ready() bool { return g.Role != HLR || g.isUp }
func (g *gr) idle() bool  { return g.purging == 0 }

func (g *gr) leave() {
	g.purging = 0
	for _, imsi := range g.registered {
		if g.isUp {
			g.tell(kindOfGSUP(gsup.PurgeMS), gsup.IMSI.Of(imsi))
			g.purging++
		}
	}
	g.registered = nil
}

func (g *gr) hear(from netip.AddrPort, m *gsup.Message, fault error) {
	named := message.OfGSUP(m)
	if vectors := m.Vectors(); len(vectors) > 0 {
		named.List = slices.Concat(named.List, g.judge(vectors))
	}
	switch {
	case g.Role == HLR:
	case m.Type == gsup.UpdateLocation.Result() && len(g.registered) < maxContexts:
		g.registered = append(g.registered, slices.Clone(m.Get(gsup.IMSI)))
	case m.Type.Request() == gsup.PurgeMS:
		g.purging = max(g.purging-1, 0)
	}
	if !g.note(Heard{Message: named, From: from, Fault: fault}) {
		return
	}
	pending := g.last[kindOfGSUP(gsup.UpdateLocation)]
	switch {
	case g.Role == HLR && m.Type == gsup.InsertData.Result() && pending != nil:
		g.tell(kindOfGSUP(gsup.UpdateLocation.Result()))
		delete(g.last, pending.Kind)
	case m.Type != m.Type.Request():
	case g.Role == HLR && !g.Knows(m.IMSI()):
		g.tell(kindOfGSUP(m.Type.Failure()))
	case g.Role == HLR && m.Type == gsup.UpdateLocation:
		g.tell(kindOfGSUP(gsup.InsertData), gsup.IMSI.Of(m.Get(gsup.IMSI)))
	default:
		g.tell(kindOfGSUP(m.Type.Result()))
	}
}

// judge returns the fields that say whether a card would accept all of some vectors, and the lowest of their sequence numbers.
func (g *gr) judge(vectors []*milenage.Vector) ie.List {
	genuine := uint32(1)
	var numbers []uint64
	for _, v := range vectors {
		g.rand = v.RAND
		own := g.keys.Vector(v.RAND, 0, 0)
		fits := own.SRES == v.SRES && own.Kc == v.Kc
		if v.RES != nil { // then SRES and Kc may come from a separate 2G key
			sqn, isSigned := g.keys.Open(v.RAND, v.AUTN)
			fits = isSigned && bytes.HasPrefix(own.RES, v.RES) && own.CK == v.CK && own.IK == v.IK
			numbers = append(numbers, uint64(sqn))
		}
		if !fits {
			genuine = 0
		}
	}
	if numbers == nil {
		return ie.List{message.Genuine.Uint(genuine)}
	}
	return ie.List{message.Genuine.Uint(genuine), message.SQN.Uint64(slices.Min(numbers))}
}

func (g *gr) draft(o *Order) message.Message {
	t := gsup.Type(o.Kind.Code)
	m := gsup.New(t, g.IMSI)
	request := g.last[kindOfGSUP(t.Request())]
	if t != t.Request() && request != nil {
		m.List[0].Value = request.Get(gsup.IMSI)
	}
	domain := gsup.Domain.Uint(gsup.DomainPS)
	switch t {
	case t.Failure():
		m.List = append(m.List, gsup.Cause.Uint(uint32(nas.IMSIUnknown)))
	case gsup.SendAuthInfo, gsup.UpdateLocation, gsup.PurgeMS, gsup.InsertData.Result():
		m.List = append(m.List, domain)
	case gsup.SendAuthInfo.Result():
		m.List = append(m.List, gsup.TupleOf(g.newVector(request)))
	case gsup.InsertData:
		number, _ := gsup.MSISDN.Parse("15550000000")
		anyAPN := gsup.Nest(gsup.PDPInfo, gsup.ContextID.Uint(1), gsup.APN.Of([]byte{1, '*'}))
		m.List = append(m.List, gsup.MSISDN.Of(number), anyAPN, domain)
	case gsup.CancelLocation:
		m.List = append(m.List, gsup.CancelType.Uint(gsup.CancelWithdraw), domain)
	case gsup.CheckIMEI:
		equipment, _ := gsup.IMEI.Parse("00100000000000")
		m.List = append(m.List, gsup.IMEI.Of(equipment))
	case gsup.CheckIMEI.Result():
		m.List = append(m.List, gsup.IMEIResult.Uint(0))
	}
	return message.OfGSUP(m)
}

// newVector goes on from the card's sequence number, if the request reports that. request may be nil.
func (g *gr) newVector(request *Heard) *milenage.Vector {
	if request != nil && request.Has(gsup.AUTS) && request.Has(gsup.RAND) {
		sqn, _ := g.keys.Resynchronise(milenage.Block(request.Get(gsup.RAND)), [14]byte(request.Get(gsup.AUTS)))
		g.seq = uint64(sqn >> milenage.IndexBits)
	}
	g.seq++
	g.env.Random(g.rand[:])
	return g.keys.Vector(g.rand, milenage.SQN(g.seq<<milenage.IndexBits), 0)
}

// maxValue is what the one byte of an element's length can say.
const maxValue = 255

func (g *gr) send(o *Order, m *message.Message) (func(), error) {
	if sqn, asked := message.SQN.Of(m.Get(message.SQN)).Number(); asked { // the card reports it
		m.List = append(m.List, gsup.AUTS.Of(g.keys.AUTS(g.rand, milenage.SQN(sqn))), gsup.RAND.Of(slices.Clone(g.rand[:])))
	}
	for _, e := range m.List {
		if len(e.Value) > maxValue {
			return nil, fmt.Errorf("%s has %d bytes: the limit is %d", e.Key, len(e.Value), maxValue)
		}
	}
	if g.conn == nil && g.Role == HLR {
		return nil, errors.New("no SGSN has connected")
	}
	if g.conn == nil {
		to := netip.AddrPortFrom(cmp.Or(o.To, g.HLR), cmp.Or(g.Port, gsup.Port))
		g.conn = g.newConn(to)
		g.conn.Stream = g.env.Dial(g.Addr, to, g.conn)
	}
	data := o.bytes(m.GSUP().Append(nil))
	again := func() {
		if g.isUp {
			g.conn.SendBytes(data)
		} else if len(g.waiting) < maxWaiting {
			g.waiting = append(g.waiting, data)
		}
	}
	again()
	return again, nil
}
