// Package idmap is a map from the IDs of items, for tables of which there are thousands, one for each terminal.
//
// Such a table is seldom in the processor's cache. Go's map then costs four reads from main memory
// to find a key, one after the other, and this one costs one.
package idmap

import (
	"iter"
	"math/bits"
)

// A Map is ready in its zero value. It does not shrink.
type Map[V any] struct {
	slots []slot[V] // a power of two, of which a fifth is always free
	count int
}

type slot[V any] struct {
	id    uint32
	used  bool
	value V
}

// Len returns how many IDs there are.
func (m *Map[V]) Len() int { return m.count }

// home is where an ID belongs. It stands there, or in the first free slot after that.
func (m *Map[V]) home(id uint32) int {
	const golden = 0x9e3779b97f4a7c15
	return int(uint64(id) * golden >> (65 - bits.Len(uint(len(m.slots)))))
}

func (m *Map[V]) next(i int) int { return (i + 1) & (len(m.slots) - 1) }

// find returns the slot of an ID, or the free one that it would take.
func (m *Map[V]) find(id uint32) int {
	i := m.home(id)
	for m.slots[i].used && m.slots[i].id != id {
		i = m.next(i)
	}
	return i
}

// Get returns the value of an ID, and whether there is one.
func (m *Map[V]) Get(id uint32) (value V, ok bool) {
	if m.count == 0 {
		return value, false
	}
	s := &m.slots[m.find(id)]
	return s.value, s.used
}

// Put sets the value of an ID.
func (m *Map[V]) Put(id uint32, value V) {
	if 5*(m.count+1) > 4*len(m.slots) {
		m.grow()
	}
	s := &m.slots[m.find(id)]
	if !s.used {
		m.count++
	}
	*s = slot[V]{id, true, value}
}

func (m *Map[V]) grow() {
	old := m.slots
	m.slots = make([]slot[V], max(4, 2*len(old)))
	for _, s := range old {
		if s.used {
			m.slots[m.find(s.id)] = s
		}
	}
}

// Delete removes an ID, if it is there.
func (m *Map[V]) Delete(id uint32) {
	if _, ok := m.Get(id); !ok {
		return
	}
	m.count--
	mask := len(m.slots) - 1
	gap := m.find(id)
	for i := m.next(gap); m.slots[i].used; i = m.next(i) {
		if hasPassedGap := (i-m.home(m.slots[i].id))&mask >= (i-gap)&mask; hasPassedGap {
			m.slots[gap] = m.slots[i]
			gap = i
		}
	}
	m.slots[gap] = slot[V]{}
}

// IDs gives the IDs, in no order that means anything. The map must not be changed meanwhile.
func (m *Map[V]) IDs() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := range m.slots {
			if m.slots[i].used && !yield(m.slots[i].id) {
				return
			}
		}
	}
}
