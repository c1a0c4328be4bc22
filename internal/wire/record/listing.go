package record

import (
	"cmp"
	"fmt"
	"math"

	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

// MaxListed is how many entries a page of a listing has at most.
const MaxListed = 1000

// An Entry is an item in a listing.
type Entry struct {
	ID      ID
	Key     Key
	Type    string
	Version uint64
	Size    int
}

// AppendEntries appends a page of a listing.
func AppendEntries(b []byte, entries []Entry) []byte {
	for _, e := range entries {
		b = varint.Append(b, uint64(e.ID), e.Version, uint64(e.Size))
		if e.ID.IsNamed() {
			head := Content{Key: e.Key, Type: e.Type}.Encode()
			b = append(varint.Append(b, uint64(len(head))), head...)
		}
	}
	return b
}

// DecodeEntries undoes [AppendEntries].
func DecodeEntries(b []byte) (entries []Entry, _ error) {
	r := varint.Reader{Data: b}
	for r.Left() > 0 {
		e := Entry{ID: ID(r.Uint("ID", uint64(LastID))), Version: r.Uint64("version"), Size: int(r.Uint("size", math.MaxInt32))}
		var head []byte
		if e.ID.IsNamed() {
			head = r.Bytes("name", int(r.Uint("length", MaxEncoded-scheme.MaxSize)))
		}
		c, err := Decode(e.ID, head)
		if err = cmp.Or(r.Err, err); err != nil {
			return nil, fmt.Errorf("listing: %w", err)
		}
		e.Key = c.Key
		e.Type = c.Type
		entries = append(entries, e)
	}
	return entries, nil
}
