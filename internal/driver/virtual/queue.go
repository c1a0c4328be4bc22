package virtual

import "time"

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

// A queue is a binary heap of events. container/heap would box each one.
type queue struct {
	heap   []event
	serial uint64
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

func (q *queue) pop() event {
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
