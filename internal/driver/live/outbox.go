package live

import (
	"cmp"
	"net/netip"
	"slices"
)

// An outbox holds datagrams back to back.
type outbox struct {
	bytes   []byte
	entries []outEntry
	spare   []byte
}

type outEntry struct {
	to          netip.AddrPort
	start, end  int
	isUnordered bool
}

func (e outEntry) size() int { return e.end - e.start }

func byKind(a, b outEntry) int { return cmp.Or(a.to.Compare(b.to), b.size()-a.size()) }

// group brings unordered datagrams of one peer and one size together, since the kernel takes such a run in one piece.
// None passes an ordered one.
func (o *outbox) group() {
	hasMoved := false
	for rest := o.entries; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(e outEntry) bool { return !e.isUnordered })
		if n < 0 {
			n = len(rest)
		}
		if !slices.IsSortedFunc(rest[:n], byKind) {
			slices.SortStableFunc(rest[:n], byKind)
			hasMoved = true
		}
		rest = rest[min(n+1, len(rest)):]
	}
	if hasMoved {
		o.repack()
	}
}

// repack puts the bytes in the order of the entries.
func (o *outbox) repack() {
	packed := o.spare[:0]
	for i := range o.entries {
		e := &o.entries[i]
		start := len(packed)
		packed = append(packed, o.bytes[e.start:e.end]...)
		e.start, e.end = start, len(packed)
	}
	o.spare, o.bytes = o.bytes, packed
}
