package study

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/mt"
)

// A Row is one scheme at one point.
type Row struct {
	Scheme           string
	Parameter, Value string
	// Crossed and CrossedValue are those of a second sweep.
	Crossed, CrossedValue string
	// Estimates is over all seeds, in the order of [Metrics]. Seeds has the figures of each, likewise.
	Estimates []Estimate
	Seeds     [][]float64

	point point
}

// Run runs the study on all cores. progress is called after each simulation, from any of them.
func (s *Study) Run(ctx context.Context, progress func()) ([]Row, error) {
	rows := make([]Row, len(s.trials))
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range s.trials {
		rows[i] = Row{
			Scheme: t.name, Parameter: t.swept.name, Value: t.swept.value(), Crossed: t.crossed.name, CrossedValue: t.crossed.value(),
			Seeds: make([][]float64, s.Seeds), point: t.point,
		}
		for seed := range s.Seeds {
			g.Go(func() error {
				m, err := t.simulate(ctx, uint64(seed+1))
				if err != nil {
					return fmt.Errorf("%s, seed %d: %w", t.name, seed+1, err)
				}
				rows[i].Seeds[seed] = m.values()
				progress()
				return nil
			})
		}
	}
	if err := g.Wait(); err != nil {
		return nil, err
	}
	for i := range rows {
		rows[i].Estimates = estimate(rows[i].Seeds)
	}
	return rows, nil
}

// counters are what the nodes have counted by some time.
type counters struct {
	network.Totals
	sent, heard uint64 // by the terminals
}

func count(st *stage.Stage) counters {
	c := counters{Totals: st.Totals()}
	for _, t := range st.Terminals {
		t.Inspect(func(m *mt.Terminal) {
			status := m.Status()
			c.sent += status.BytesUp
			c.heard += status.BytesDown
		})
	}
	return c
}

func (t trial) simulate(ctx context.Context, seed uint64) (*measurement, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	setting := *t.setting
	warmUp := time.Duration(setting.WarmUp * float64(setting.Workload.Duration))
	plan := scenario.Scenario{
		Network:   setting.Network,
		Terminals: []stage.Spec{{Name: "t", Count: setting.Terminals, CacheSize: setting.CacheSize}},
		Steps: []scenario.Step{
			{Do: "t attach", Expect: scenario.Expect{Error: "maybe"}},
			{Workload: &setting.Workload, Background: true},
			{Say: "the warm-up ends", After: warmUp},
		},
	}
	o := scenario.Options{Driver: virtual.New(driver.Options{Seed: seed}), Seed: seed, Scheme: t.scheme}
	m := &measurement{Energy: setting.Energy}
	var r *scenario.Run
	var start time.Duration
	o.Report = func(step *scenario.Step, _ stage.Outcome, _ time.Duration) {
		if step.Say != "" {
			m.before = count(r.Stage)
			start = o.Driver.Now()
		}
	}
	r, err := plan.Prepare(o)
	if err != nil {
		return nil, err
	}
	result, err := r.Play(ctx)
	if err != nil {
		return nil, err
	}
	early := func(op history.Op) bool { return op.Start < start }
	m.after = count(r.Stage)
	m.stale = len(slices.DeleteFunc(history.Stale(result.History), early))
	m.take(slices.DeleteFunc(result.History, early))
	return m, nil
}
