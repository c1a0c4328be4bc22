package llc

const (
	// modulus is where N(U) starts again. A frame's count is its N(U) and all the times that this has happened.
	modulus = 512
	// windowSize is how far back a receiver knows a repeated frame (§8.4.2).
	windowSize = 32
)

// A window is the UI frames that one SAPI has received.
type window struct {
	next uint32 // V(UR), as a count
	seen uint32 // bit n is for the count next-1-n
}

// countOf returns the count that a number most likely stands for: one in the window, or else the next that fits.
func (w *window) countOf(nu uint16) uint32 {
	ahead := (uint32(nu) - w.next) % modulus
	if behind := modulus - ahead; behind <= windowSize && behind <= w.next {
		return w.next - behind
	}
	return w.next + ahead
}

// admit notes a frame, and reports whether it is the first with its count, as far as the window shows.
func (w *window) admit(count uint32) bool {
	if count >= w.next {
		w.seen = w.seen<<(count+1-w.next) | 1
		w.next = count + 1
		return true
	}
	mask := uint32(1) << (w.next - 1 - count)
	first := w.seen&mask == 0
	w.seen |= mask
	return first
}
