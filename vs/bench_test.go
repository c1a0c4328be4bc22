package vs

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// An instant is a network in which the database answers at once, and nothing is sent.
type instant struct {
	scheme.Network
	clock node.Clock
}

func (*instant) Send(gsm.IMSI, []byte)                          {}
func (*instant) Groupcast([]gsm.IMSI, []byte, func(gsm.IMSI))   {}
func (*instant) Forget(scheme.ID)                               {}
func (*instant) Current() bool                                  { return true }
func (*instant) Random() uint32                                 { return 1 }
func (*instant) Retry() time.Duration                           { return time.Second }
func (n *instant) Now() node.Time                               { return n.clock.Now() }
func (n *instant) Set(t *node.Timer, d time.Duration, f func()) { n.clock.Set(t, d, f) }

func (*instant) Fetch(id scheme.ID, done func(scheme.Item, error)) {
	done(scheme.Item{ID: id, Version: 1, Value: make([]byte, 256)}, nil)
}

// BenchmarkTables gives each terminal 100 items and each item 100 holders, at two sizes.
func BenchmarkTables(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			net := new(instant)
			table := NewTable(net, TableConfig{Lease: time.Second})
			imsis := make([]gsm.IMSI, size)
			timed := func(unit string, n int, do func(i int)) {
				runtime.GC()
				start := time.Now()
				for i := range n {
					do(i)
				}
				b.ReportMetric(float64(time.Since(start).Nanoseconds())/float64(n), "ns/"+unit)
			}
			for i := range imsis {
				imsis[i], _ = gsm.ParseIMSI(fmt.Sprintf("00101%010d", i))
			}
			var message []byte
			timed("Request", 100*size, func(i int) {
				message = (&cacheproto.Message{Kind: cacheproto.Request, ID: scheme.ID((i/100 + i%100*97) % size)}).Append(message[:0])
				table.Receive(imsis[i/100], message)
			})
			net.clock.Advance(node.Time(time.Minute))
			timed("Updated", size/10, func(i int) { table.Updated(scheme.ID(i*10), func() {}) })
			timed("Online", size, func(i int) { table.Online(imsis[i]) })
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			b.ReportMetric(float64(stats.Sys)/(1<<20), "MiB")
			b.ReportMetric(0, "ns/op")
		})
	}
}
