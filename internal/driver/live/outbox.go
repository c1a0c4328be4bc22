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

	mayReorder bool
	spare      []byte
}

type outEntry struct {
	to         netip.AddrPort
	start, end int
}

func (e outEntry) size() int { return e.end - e.start }

// group brings datagrams of one peer and one size together, if it may, since the kernel takes such a run in one piece.
func (o *outbox) group() {
	byKind := func(a, b outEntry) int { return cmp.Or(a.to.Compare(b.to), b.size()-a.size()) }
	if !o.mayReorder || slices.IsSortedFunc(o.entries, byKind) {
		return
	}
	slices.SortStableFunc(o.entries, byKind)
	sorted := o.spare[:0]
	for i, e := range o.entries {
		o.entries[i] = outEntry{e.to, len(sorted), len(sorted) + e.size()}
		sorted = append(sorted, o.bytes[e.start:e.end]...)
	}
	o.spare = o.bytes
	o.bytes = sorted
}
