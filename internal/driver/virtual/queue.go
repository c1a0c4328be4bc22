package virtual

import (
	"slices"
	"time"
)

// A happening is the body of an event. Packets and wake-ups implement it on values that exist
// anyway, so the common events allocate nothing.
type happening interface{ happen() }

type call func()

func (f call) happen() { f() }

type event struct {
	at     time.Duration
	serial uint64 // events of one instant happen in the order in which they were queued
	what   happening
}

func (e *event) before(f *event) bool { return e.at < f.at || e.at == f.at && e.serial < f.serial }

// A queue has the events that are to come. Most are packets on a link without faults, which all take
// the same time and so come in the order in which they left. Those stand in a line, and the others in a binary heap.
type queue struct {
	line   []event
	first  int // of the line
	heap   []event
	serial uint64
}

func (q *queue) isEmpty() bool { return len(q.heap) == 0 && q.first == len(q.line) }

// pushInLine is push for an event that is no earlier than any that it has been given.
func (q *queue) pushInLine(at time.Duration, what happening) {
	if len(q.line) == cap(q.line) && q.first > len(q.line)/2 {
		q.line = slices.Delete(q.line, 0, q.first)
		q.first = 0
	}
	q.serial++
	q.line = append(q.line, event{at, q.serial, what})
}

func (q *queue) pop() event {
	if q.first == len(q.line) || len(q.heap) > 0 && q.heap[0].before(&q.line[q.first]) {
		return q.popHeap()
	}
	q.first++
	return q.line[q.first-1]
}

func (q *queue) push(at time.Duration, what happening) {
	q.serial++
	e := event{at, q.serial, what}
	q.heap = append(q.heap, e)
	i := len(q.heap) - 1
	for ; i > 0 && e.before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = e
}

func (q *queue) popHeap() event {
	h, n := q.heap, len(q.heap)-1
	first, last := h[0], h[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&last) {
			break
		}
		h[i] = h[child]
		i = child
	}
	h[i] = last
	h[n], q.heap = event{}, h[:n]
	return first
}
