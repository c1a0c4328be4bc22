// Package rival has the schemes that the two-level cache is compared with. docs/schemes.md describes
// them, and docs/cache-protocol.md their messages.
package rival

import (
	"fmt"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

// The flags say which fields a message has, or what it means.
const (
	timed = 1 << iota
	named
	listed
	valued
	failed
	wantList
)

// A message is any of the rivals' but a report.
type message struct {
	kind   cacheproto.Kind
	flags  byte
	number uint32 // of a request and its answer; 0 in what nobody asked for
	epoch  uint32 // if timed
	time   uint64
	id     scheme.ID   // if named
	ids    []scheme.ID // if listed
	// If valued:
	version uint64
	value   []byte
}

func (m *message) has(flag byte) bool { return m.flags&flag != 0 }

func (m *message) bytes() []byte {
	if len(m.ids) > 0 {
		m.flags |= listed
	}
	b := varint.Append([]byte{byte(m.kind), m.flags}, uint64(m.number))
	if m.has(timed) {
		b = varint.Append(varint.AppendFixed(b, m.epoch), m.time)
	}
	if m.has(named) {
		b = varint.Append(b, uint64(m.id))
	}
	if m.has(listed) {
		b = varint.AppendSet(b, m.ids)
	}
	if m.has(valued) {
		b = append(varint.Append(b, m.version), m.value...)
	}
	return b
}

func decode(b []byte) (*message, error) {
	r := varint.Reader{Data: b}
	m := &message{kind: cacheproto.Kind(r.Byte("kind")), flags: r.Byte("flags"), number: r.Uint32("number")}
	if m.has(timed) {
		m.epoch = r.Fixed("epoch")
		m.time = r.Uint64("time")
	}
	if m.has(named) {
		m.id = r.Uint32("ID")
	}
	if m.has(listed) {
		m.ids = r.Set("IDs", nil)
	}
	if m.has(valued) {
		m.version = r.Uint64("version")
		m.value = append([]byte{}, r.Rest()...)
	}
	if r.Err != nil {
		return nil, fmt.Errorf("cache: %v: %w", m.kind, r.Err)
	}
	return m, nil
}

// serve reads the item that a request names, and hands send the answer. No rival keeps a second level.
func serve(net scheme.Network, request *message, send func(answer *message)) {
	net.Fetch(request.id, func(item scheme.Item, err error) {
		answer := &message{kind: cacheproto.Value, flags: valued, number: request.number, version: item.Version, value: item.Value}
		if err != nil {
			answer.flags = failed
		}
		send(answer)
		net.Forget(item.ID)
	})
}

// result returns what an answer means to the reader of an item.
func (m *message) result(id scheme.ID) scheme.Result {
	r := scheme.Result{Item: scheme.Item{ID: id, Version: m.version, Value: m.value}, Source: scheme.FromDatabase}
	if m.has(failed) {
		r.Err = scheme.ErrDatabase
	} else if m.version == 0 {
		r.Err = scheme.ErrNotFound
	}
	return r
}
