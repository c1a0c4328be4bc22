package mt

import (
	"cmp"
	"errors"
	"iter"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// A Reading is the outcome of a read by key. Its value must not be changed.
type Reading struct {
	scheme.Result
	// ContentType is empty if the item has none.
	ContentType string
}

// names is the terminal's cache of the items that have names: a second client of the scheme, and the IDs that it knows them by.
//
// A remembered ID may be wrong after a restore. That is safe, since each value says whose it is,
// and since "not found" counts only with an ID that was looked up for that very read.
type names struct {
	cacheLink
	ids     map[string]scheme.ID
	life    uint32
	number  uint32
	lookups map[uint32]func(*cacheproto.Question)
}

// escapingLink is the [scheme.Link] of that client.
type escapingLink struct{ *cacheLink }

func (l escapingLink) Send(message []byte) { l.cacheLink.Send(cacheproto.Escape(message)) }

func (l escapingLink) Insist(message []byte, giveUp func(error)) (stop func()) {
	return l.cacheLink.Insist(cacheproto.Escape(message), giveUp)
}

// Read is [Terminal.Get] by key: a name of up to 512 bytes, or a number in decimal. The first read of a name takes
// one more round trip, for its ID, and each of the two has the terminal's patience.
func (t *Terminal) Read(key string, done func(Reading)) {
	k, err := record.ParseKey(key)
	switch {
	case err != nil:
		done(Reading{Result: scheme.Result{Err: err}})
	case k.IsNamed():
		t.startNames().read(k.Name, done)
	default:
		t.Get(k.Number, func(r scheme.Result) { done(Reading{Result: r}) })
	}
}

// Names yields the name of each named item in the cache, with its entry. The entry's value is not the item's bare one.
func (t *Terminal) Names() iter.Seq2[string, *scheme.Entry] {
	return func(yield func(string, *scheme.Entry) bool) {
		if t.names == nil {
			return
		}
		for e := range t.names.table.All() {
			if !yield(record.NameIn(e.Value), e) {
				return
			}
		}
	}
}

func (t *Terminal) startNames() *names {
	if t.names != nil {
		return t.names
	}
	n := &names{life: t.env.Rand.Uint32(), lookups: map[uint32]func(*cacheproto.Question){}}
	n.start(t, cacheproto.NamesPort, t.config.NamesDisk)
	n.client = t.config.Scheme.NewClient(escapingLink{&n.cacheLink})
	n.deliver = n.dispatch
	t.names = n
	t.links = append(t.links, &n.cacheLink)
	n.keepCachedIDs()
	n.notice()
	return n
}

// keepCachedIDs forgets the IDs of the names that are not in the cache.
func (n *names) keepCachedIDs() {
	n.ids = map[string]scheme.ID{}
	for name, e := range n.t.Names() {
		n.ids[name] = cmp.Or(n.ids[name], e.ID) // the most recently used stands
	}
}

func (n *names) read(name string, done func(Reading)) {
	id, isKnown := n.ids[name]
	if !isKnown {
		n.lookUpAndRead(name, done)
		return
	}
	n.get(id, func(r scheme.Result) {
		reading, isItsOwn := unwrap(name, r)
		if isItsOwn && !errors.Is(r.Err, scheme.ErrNotFound) {
			done(reading)
			return
		}
		delete(n.ids, name)
		n.lookUpAndRead(name, done)
	})
}

func (n *names) lookUpAndRead(name string, done func(Reading)) {
	n.await(0, func(finish func(scheme.Result)) { n.lookUp(name, finish) }, func(found scheme.Result) {
		if found.Err != nil {
			done(Reading{Result: found})
			return
		}
		if len(n.ids) >= 2*n.t.config.CacheSize+maxReads {
			n.keepCachedIDs()
		}
		n.ids[name] = found.ID
		n.get(found.ID, func(r scheme.Result) {
			reading, isItsOwn := unwrap(name, r)
			if !isItsOwn { // the database has been restored just now
				reading = Reading{Result: scheme.Result{Err: scheme.ErrDatabase}}
			}
			done(reading)
		})
	})
}

// unwrap opens the envelope of a result, and reports whether that is not another name's.
func unwrap(name string, r scheme.Result) (_ Reading, isItsOwn bool) {
	if r.Err != nil {
		return Reading{Result: r}, true
	}
	content, _ := record.Decode(record.Unnumbered, r.Value) // one that is malformed has no name
	r.Value = content.Data
	return Reading{r, content.Type}, content.Key.Name == name
}

// lookUp asks the database for a name's ID.
func (n *names) lookUp(name string, done func(scheme.Result)) {
	n.number++
	q := cacheproto.Question{Kind: cacheproto.Lookup, Life: n.life, Number: n.number, Name: name}
	stop := n.Insist(q.Append(nil), func(err error) {
		delete(n.lookups, q.Number)
		done(scheme.Result{Err: err})
	})
	n.lookups[q.Number] = func(found *cacheproto.Question) {
		delete(n.lookups, q.Number)
		stop()
		switch {
		case found.Failed:
			done(scheme.Result{Err: scheme.ErrDatabase})
		case found.ID == 0:
			done(scheme.Result{Source: scheme.FromDatabase, Err: scheme.ErrNotFound})
		default:
			done(scheme.Result{Item: scheme.Item{ID: found.ID}})
		}
	}
}

func (n *names) dispatch(message []byte) {
	message, isSchemes := cacheproto.Unescape(message)
	if isSchemes {
		n.client.Receive(message)
		return
	}
	var q cacheproto.Question
	if err := q.Decode(message); err != nil {
		n.Malformed(err)
	} else if answered := n.lookups[q.Number]; answered != nil && q.Kind == cacheproto.Found && q.Life == n.life {
		answered(&q)
	}
}
