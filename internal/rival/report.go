package rival

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

// times has the timestamp of the last update of each item, or of each group.
type times map[uint32]uint64

// newestFirst returns the keys. Ties go by key.
func (t times) newestFirst() []uint32 {
	return slices.SortedFunc(maps.Keys(t), func(a, b uint32) int { return cmp.Or(cmp.Compare(t[b], t[a]), cmp.Compare(a, b)) })
}

// maxRecords keeps a report within one message.
const maxRecords = 50_000

// A part lists every update that is later than from.
type part struct {
	from  uint64
	times times
}

// window returns the updates from a time on, but no more than the newest limit.
func window(all times, from uint64, limit int) part {
	p := part{from, times{}}
	for _, key := range all.newestFirst() {
		if all[key] < from || len(p.times) == limit {
			p.from = max(from, all[key])
			break
		}
		p.times[key] = all[key]
	}
	return p
}

// A report is what a cell broadcasts at one time. It has an object part and a group part, or else bit sequences.
type report struct {
	epoch uint32
	at    uint64

	objects   part
	inLists   bool // the objects are sent as (list of IDs, time)
	groupSize uint32
	groups    part
	values    []scheme.Item

	sequences *bitSequences
}

func groupOf(id, size uint32) uint32 { return uint32((uint64(id) + uint64(size) - 1) / uint64(size)) }

// grouped returns for each group the newest update that the object part does not list.
func grouped(all, listed times, size int) times {
	groups := times{}
	for id, t := range all {
		if _, ok := listed[id]; !ok {
			g := groupOf(id, uint32(size))
			groups[g] = max(groups[g], t)
		}
	}
	return groups
}

func before(at, span uint64) uint64 { return at - min(at, span) }

// taxonomy makes a report along the axes of Wu and others.
func (s *Settings) taxonomy(all times, at uint64) *report {
	from, limit := before(at, s.span(s.Window)), maxRecords
	if s.Bound == "size" {
		from, limit = 0, min(s.Size, maxRecords)
	}
	if s.Record == "group" {
		return &report{at: at, objects: part{from: at}, groupSize: uint32(s.GroupSize), groups: window(grouped(all, nil, s.GroupSize), from, limit)}
	}
	r := &report{at: at, objects: window(all, from, limit), inLists: s.Record == "list"}
	if r.inLists { // one list an interval, with the time of its newest update
		newest := map[uint64]uint64{}
		for _, t := range r.objects.times {
			newest[t/s.span(1)] = max(newest[t/s.span(1)], t)
		}
		for id, t := range r.objects.times {
			r.objects.times[id] = newest[t/s.span(1)]
		}
	}
	return r
}

// dual makes the report of DRCI.
func (s *Settings) dual(all times, at uint64) *report {
	r := &report{at: at, objects: window(all, before(at, s.span(s.Window)), maxRecords), groupSize: uint32(s.GroupSize)}
	r.groups = window(grouped(all, r.objects.times, s.GroupSize), before(at, s.span(s.GroupWindow)), maxRecords)
	return r
}

// vouches reports whether a copy that was current at some time still is at the time of the report.
func (r *report) vouches(id scheme.ID, since uint64) bool {
	switch {
	case since >= r.at:
		return true
	case r.sequences != nil:
		return r.sequences.vouch(id, since)
	case r.objects.times[id] > since:
		return false
	case since >= r.objects.from:
		return true
	}
	return r.groupSize > 0 && since >= r.groups.from && r.groups.times[groupOf(id, r.groupSize)] <= since
}

// The flags of a Report.
const (
	hasLists = 1 << iota
	hasGroups
	hasValues
	hasSequences
)

func (r *report) bytes() []byte {
	b := varint.Append(varint.AppendFixed([]byte{byte(cacheproto.Report), 0}, r.epoch), r.at)
	if r.sequences != nil {
		b[1] |= hasSequences
		return r.sequences.append(b, r.at)
	}
	b = r.objects.append(b, r.at, r.inLists)
	if r.inLists {
		b[1] |= hasLists
	}
	if r.groupSize > 0 {
		b[1] |= hasGroups
		b = r.groups.append(varint.Append(b, uint64(r.groupSize)), r.at, false)
	}
	for _, item := range r.values {
		b[1] |= hasValues
		b = append(varint.Append(b, uint64(item.ID), item.Version, uint64(len(item.Value))), item.Value...)
	}
	return b
}

// append writes each time as its age, which is short.
func (p part) append(b []byte, at uint64, inLists bool) []byte {
	b = varint.Append(b, at-p.from)
	keys := slices.Sorted(maps.Keys(p.times))
	if !inLists {
		b = varint.AppendSet(b, keys)
		for _, key := range keys {
			b = varint.Append(b, at-p.times[key])
		}
		return b
	}
	lists := map[uint64][]uint32{}
	for _, key := range keys {
		lists[p.times[key]] = append(lists[p.times[key]], key)
	}
	b = varint.Append(b, uint64(len(lists)))
	for _, t := range slices.Sorted(maps.Keys(lists)) {
		b = varint.AppendSet(varint.Append(b, at-t), lists[t])
	}
	return b
}

func decodePart(r *varint.Reader, at uint64, inLists bool) part {
	p := part{at - r.Uint("window", at), times{}}
	if !inLists {
		for _, key := range r.Set("IDs", nil) {
			p.times[key] = at - r.Uint("age", at)
		}
		return p
	}
	for range r.Uint("lists", uint64(r.Left())) {
		t := at - r.Uint("age", at)
		for _, key := range r.Set("IDs", nil) {
			p.times[key] = t
		}
	}
	return p
}

func decodeReport(b []byte) (*report, error) {
	in := &varint.Reader{Data: b}
	in.Byte("kind")
	flags := in.Byte("flags")
	r := &report{epoch: in.Fixed("epoch"), at: in.Uint64("time"), inLists: flags&hasLists != 0}
	if flags&hasSequences != 0 {
		r.sequences = decodeSequences(in, r.at)
	} else {
		r.objects = decodePart(in, r.at, r.inLists)
	}
	if flags&hasGroups != 0 {
		r.groupSize = in.Uint32("group size")
		r.groups = decodePart(in, r.at, false)
	}
	for flags&hasValues != 0 && in.Left() > 0 {
		item := scheme.Item{ID: in.Uint32("ID"), Version: in.Uint64("version")}
		item.Value = slices.Clone(in.Bytes("value", int(in.Uint("length", record.MaxEncoded))))
		r.values = append(r.values, item)
	}
	if in.Err != nil {
		return nil, fmt.Errorf("cache: Report: %w", in.Err)
	}
	return r, nil
}
