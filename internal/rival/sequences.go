package rival

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

// bitSequences is the report of Jing and others, for the items 1 to n.
type bitSequences struct {
	n      uint32
	newest uint64  // T_0
	levels []level // B_n first
}

// A level marks the newer half of what the one before marks. Nothing that it leaves out has changed after from.
type level struct {
	from   uint64
	marked []scheme.ID // ascending
}

func (s *Settings) bits(all times, at uint64) *report {
	b := &bitSequences{n: uint32(cmp.Or(s.Items, 1024))}
	order := slices.DeleteFunc(all.newestFirst(), func(id scheme.ID) bool { return id == 0 || id > b.n })
	for k := int(b.n) / 2; k > 0; k /= 2 {
		l := level{marked: slices.Sorted(slices.Values(order[:min(k, len(order))]))}
		if len(order) >= k {
			l.from = all[order[k-1]]
		}
		b.levels = append(b.levels, l)
	}
	if len(order) > 0 {
		b.newest = all[order[0]]
	}
	return &report{at: at, sequences: b}
}

func (b *bitSequences) vouch(id scheme.ID, since uint64) bool {
	if id == 0 || id > b.n {
		return false
	}
	for _, l := range slices.Backward(b.levels) {
		if since < b.newest && since >= l.from {
			_, marked := slices.BinarySearch(l.marked, id)
			return !marked
		}
	}
	return since >= b.newest
}

// among returns how many bits level i has, and the item that each stands for.
func (b *bitSequences) among(i int) (int, func(bit int) scheme.ID) {
	if i == 0 {
		return int(b.n), func(bit int) scheme.ID { return scheme.ID(bit + 1) }
	}
	above := b.levels[i-1].marked
	return len(above), func(bit int) scheme.ID { return above[bit] }
}

func (b *bitSequences) sequence(i int) []byte {
	size, item := b.among(i)
	packed, rest := make([]byte, (size+7)/8), b.levels[i].marked
	for bit := 0; len(rest) > 0; bit++ {
		if item(bit) == rest[0] {
			packed[bit/8] |= 0x80 >> (bit % 8)
			rest = rest[1:]
		}
	}
	return packed
}

func (b *bitSequences) append(out []byte, at uint64) []byte {
	out = varint.Append(out, uint64(b.n), at-b.newest)
	for i, l := range b.levels {
		out = append(varint.Append(out, at-l.from), b.sequence(i)...)
	}
	return out
}

func decodeSequences(r *varint.Reader, at uint64) *bitSequences {
	b := &bitSequences{n: r.Uint32("N"), newest: at - r.Uint("age", at)}
	for k := b.n / 2; k > 0; k /= 2 {
		size, item := b.among(len(b.levels))
		l := level{from: at - r.Uint("age", at)}
		packed := r.Bytes("sequence", (size+7)/8)
		for bit := 0; bit < size && r.Err == nil; bit++ {
			if packed[bit/8]&(0x80>>(bit%8)) != 0 {
				l.marked = append(l.marked, item(bit))
			}
		}
		b.levels = append(b.levels, l)
	}
	return b
}
