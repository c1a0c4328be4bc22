package trace

import "cmp"

// A recent is a map that forgets what has not been used for long, and so has a bounded size.
type recent[K comparable, V any] struct {
	young, old map[K]V
	// least is how many keys it is sure to remember, or 0 for [defaultMemory]. It holds up to twice as many.
	least int
}

const defaultMemory = 1 << 17

func (r *recent[K, V]) get(key K) V {
	v, ok := r.young[key]
	if ok {
		return v
	}
	v, ok = r.old[key]
	if ok {
		r.put(key, v)
	}
	return v
}

func (r *recent[K, V]) put(key K, v V) {
	if r.young == nil || len(r.young) >= cmp.Or(r.least, defaultMemory) {
		r.old = r.young
		r.young = map[K]V{}
	}
	r.young[key] = v
}

// Remember makes the decoder keep fewer identities, tunnels and requests than it would: at least the last n of each.
func (d *Decoder) Remember(n int) {
	d.roles.least = n
	d.stations.least = n
	d.phones.least = n
	d.tunnels.least = n
	d.requests.least = n
	d.segments.least = n
	d.streams.least = n
	d.vectors.least = n
	d.granted.least = n
	d.transmitters.least = n
	d.copies.least = n
}
