package plmn_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/plmn/plmn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// The scheme of this example trusts each copy for a fixed time. A request is an ID; an answer is that ID, the version and the value.
type ttlServer struct{ scheme.Network }

func (s ttlServer) Receive(from gsm.IMSI, request []byte) {
	if len(request) != 4 {
		return
	}
	s.Fetch(binary.BigEndian.Uint32(request), func(item scheme.Item, err error) {
		if err == nil {
			answer := binary.BigEndian.AppendUint32(nil, item.ID)
			answer = binary.BigEndian.AppendUint64(answer, item.Version)
			s.Send(from, append(answer, item.Value...))
		}
	})
}

func (ttlServer) Updated(_ scheme.ID, commit func()) { commit() }
func (ttlServer) Online(gsm.IMSI)                    {}

type ttlClient struct {
	scheme.Link
	lifetime time.Duration
	waiting  map[scheme.ID][]func(scheme.Item)
}

func (c ttlClient) Get(id scheme.ID, done func(scheme.Result)) {
	if e := c.Cache().Use(id); e != nil && c.Now() < node.Time(e.Stamp) {
		done(scheme.Result{Item: e.Item, Source: scheme.FromTerminal})
		return
	}
	stop := c.Insist(binary.BigEndian.AppendUint32(nil, id), func(err error) { done(scheme.Result{Err: err}) })
	c.waiting[id] = append(c.waiting[id], func(item scheme.Item) {
		stop()
		done(scheme.Result{Item: item, Source: scheme.FromDatabase})
	})
}

func (c ttlClient) Receive(answer []byte) {
	if len(answer) < 12 {
		return
	}
	item := scheme.Item{ID: binary.BigEndian.Uint32(answer), Version: binary.BigEndian.Uint64(answer[4:]), Value: slices.Clone(answer[12:])}
	e, _ := c.Cache().Put(item)
	e.Stamp = uint64(c.Now().Add(c.lifetime))
	for _, answered := range c.waiting[item.ID] {
		answered(item)
	}
	delete(c.waiting, item.ID)
}

func (ttlClient) Wake()             {}
func (ttlClient) Leave(done func()) { done() }

func newTTL(lifetime time.Duration) scheme.Scheme {
	return scheme.Scheme{
		Name:      "ttl",
		About:     "A terminal trusts each copy for a fixed time.",
		NewServer: func(n scheme.Network) scheme.Server { return ttlServer{n} },
		NewClient: func(l scheme.Link) scheme.Client { return ttlClient{l, lifetime, map[scheme.ID][]func(scheme.Item){}} },
	}
}

// A scheme of one's own, in a study beside the two-level cache.
func ExampleCompare() {
	results, err := plmn.Compare(context.Background(), plmn.Study{
		Text:    "{schemes: [vs, ttl], seeds: 2, terminals: 4, workload: {duration: 10m, items: 10}}",
		Schemes: []scheme.Scheme{newTTL(time.Minute)},
	})
	if err != nil {
		log.Panic(err)
	}
	for _, r := range results {
		fmt.Println(r.Scheme, "has hits:", r.Metrics["hit_ratio"] > 0, "and stale reads:", r.Metrics["stale_reads"] > 0)
	}
	// Output:
	// vs has hits: true and stale reads: false
	// ttl has hits: true and stale reads: true
}

// A sweep of a parameter of that scheme.
func ExampleTunable() {
	ttl := plmn.Tunable{
		Name:       "ttl",
		Parameters: map[string]string{"lifetime": "1m"},
		New: func(parameters map[string]string) (scheme.Scheme, error) {
			lifetime, err := time.ParseDuration(parameters["lifetime"])
			return newTTL(lifetime), err
		},
	}
	results, err := plmn.Compare(context.Background(), plmn.Study{
		Text:     "{schemes: [ttl], seeds: 2, terminals: 4, workload: {duration: 10m, items: 10}, sweep: {ttl.lifetime: [0s, 5m]}}",
		Tunables: []plmn.Tunable{ttl},
	})
	if err != nil {
		log.Panic(err)
	}
	for _, r := range results {
		fmt.Println(r.Parameter, r.Value, "has hits:", r.Metrics["hit_ratio"] > 0, "over", len(r.Seeds), "seeds")
	}
	// Output:
	// ttl.lifetime 0 has hits: false over 2 seeds
	// ttl.lifetime 300 has hits: true over 2 seeds
}
