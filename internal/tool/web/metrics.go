package web

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/node"
)

func counter(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("plmn_"+name+"_total", help, labels, nil)
}

var (
	procedures = counter("procedures", "Procedures by their outcome, which names the cause of a refusal.", "node", "procedure", "outcome")
	radioBytes = counter("radio_bytes", "Bytes on the radio: of LLC frames and pages, or with RLC/MAC of blocks.", "direction")
	reads      = counter("cache_reads", "Reads of this process's terminals, by the level that answered.", "source")
	// byKind has the counters for the events that are no procedure.
	byKind = map[string]*prometheus.Desc{
		"packet":        counter("packets", "UDP datagrams.", "node", "direction"),
		"drop":          counter("drops", "Packets that were thrown away.", "node", "reason"),
		"cache message": counter("cache_messages", "Datagrams of the cache protocol at the VS.", "node", "kind"),
	}
)

// A collector reads the nodes' own counters at each scrape.
type collector struct{ *Server }

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{s})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	var counts map[string]map[node.Event]uint64
	var tally history.Tally
	var totals network.Totals
	c.look(context.Background(), func() {
		counts = c.stage.Counts()
		tally = c.stage.Tally
		totals = c.stage.Totals()
	})
	add := func(d *prometheus.Desc, n uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(n), labels...)
	}
	for name, events := range counts {
		for e, n := range events {
			if d := byKind[e.Kind]; d != nil {
				add(d, n, name, e.Outcome)
			} else {
				add(procedures, n, name, e.Kind, e.Outcome)
			}
		}
	}
	add(radioBytes, totals.RadioUp, "up")
	add(radioBytes, totals.RadioDown, "down")
	for source, n := range map[string]int{"mt": tally.MTHits, "vs": tally.VSHits, "db": tally.DBReads, "failed": tally.FailedReads} {
		add(reads, uint64(n), source)
	}
}
