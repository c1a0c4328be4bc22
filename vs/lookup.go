package vs

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
)

// A lookup is a terminal's question for the ID of a name, while the database node has yet to answer it.
// The server keeps no answer, so none can be stale.
type lookup struct {
	from         gsm.IMSI
	life, number uint32
}

// receiveNamed takes a message that has come to the port of the names.
func (l *databaseLink) receiveNamed(from gsm.IMSI, message []byte) {
	names := l.spaceOf(true) // even for a Lookup, since a stateless scheme must begin its reports
	message, isSchemes := cacheproto.Unescape(message)
	if isSchemes {
		names.server.Receive(from, message)
		return
	}
	var q cacheproto.Question
	err := q.Decode(message)
	if err == nil {
		_, err = record.ParseKey(q.Name)
	}
	switch {
	case err != nil:
		l.env.Malformed(err)
	case len(l.lookups) >= maxFetches:
		l.env.Drop("too many lookups are waiting")
	default:
		l.lastLookup = max(l.lastLookup+1, 1)
		l.lookups[l.lastLookup] = lookup{from, q.Life, q.Number}
		l.conn.Send(&dblink.Message{Kind: dblink.Lookup, Number: l.lastLookup, Item: record.Item{ID: record.Unnumbered, Value: []byte(q.Name)}})
	}
}

func (l *databaseLink) handleFound(m *dblink.Message) {
	asked, isOpen := l.lookups[m.Number]
	delete(l.lookups, m.Number)
	if t := l.terminals[asked.from]; isOpen && t.reachable() {
		found := cacheproto.Question{Kind: cacheproto.Found, Life: asked.life, Number: asked.number, ID: m.ID.Number(), Failed: m.Kind == dblink.Failed}
		l.carrierOf(t, cacheproto.NamesPort).Send(found.Append(nil))
	}
}
