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

// The scheme of this example trusts each copy for a minute. A request is an ID; an answer is that ID, the version and the value.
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
	waiting map[scheme.ID][]func(scheme.Item)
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
	e.Stamp = uint64(c.Now().Add(time.Minute))
	for _, answered := range c.waiting[item.ID] {
		answered(item)
	}
	delete(c.waiting, item.ID)
}

func (ttlClient) Wake()             {}
func (ttlClient) Leave(done func()) { done() }

// A scheme of one's own, in a study beside the two-level cache.
func ExampleCompare() {
	ttl := scheme.Scheme{
		Name:      "ttl",
		NewServer: func(n scheme.Network) scheme.Server { return ttlServer{n} },
		NewClient: func(l scheme.Link) scheme.Client { return ttlClient{l, map[scheme.ID][]func(scheme.Item){}} },
	}
	results, err := plmn.Compare(context.Background(), plmn.Study{
		Text:    "{schemes: [vs, ttl], seeds: 2, terminals: 4, workload: {duration: 10m, items: 10}}",
		Schemes: []scheme.Scheme{ttl},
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
