package study

import (
	"cmp"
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
	"github.com/plmn/plmn/scheme"
)

// A Row is one scheme at one point, over all seeds.
type Row struct {
	Scheme           string
	Parameter, Value string
	// Estimates is in the order of [Metrics].
	Estimates []Estimate
}

// Run runs the study on all cores. progress is called after each simulation, from any of them.
func (s *Study) Run(ctx context.Context, progress func()) ([]Row, error) {
	var rows []Row
	samples := make([][]float64, s.Runs())
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	for _, p := range s.points {
		for _, name := range s.Schemes {
			for seed := range s.Seeds {
				into := &samples[len(rows)*s.Seeds+seed]
				g.Go(func() error {
					m, err := s.simulate(ctx, p.Setting, name, uint64(seed+1))
					if err != nil {
						return fmt.Errorf("%s, seed %d: %w", name, seed+1, err)
					}
					*into = m.values()
					progress()
					return nil
				})
			}
			rows = append(rows, Row{Scheme: name, Parameter: p.parameter, Value: p.value})
		}
	}
	if err := g.Wait(); err != nil {
		return nil, err
	}
	for i := range rows {
		rows[i].Estimates = estimate(samples[i*s.Seeds:][:s.Seeds])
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

func (s *Study) simulate(ctx context.Context, setting Setting, name string, seed uint64) (*measurement, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	if ids := setting.Workload.IDs(); len(ids) > 0 {
		setting.Network.Report.Items = cmp.Or(setting.Network.Report.Items, int(min(ids[len(ids)-1], 1_000_000)))
	}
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
	schemes := s.available(&plan.Network)
	o := scenario.Options{
		Driver: virtual.New(driver.Options{Seed: seed}), Seed: seed,
		Scheme: schemes[slices.IndexFunc(schemes, func(one scheme.Scheme) bool { return one.Name == name })],
	}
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
