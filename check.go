package plmn

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/tool/check"
)

// CheckOptions are flags of `plmn check`.
type CheckOptions struct {
	// Run is a regular expression for the names and clauses of the cases to play.
	Run           string
	Slow          bool
	IMSI          gsm.IMSI
	APN           gsm.APN
	Gateway, From netip.Addr
}

// A Verdict is the result of one case. Verdict is "pass", "fail" or "skip".
type Verdict struct{ Name, Verdict, Clause, Detail string }

// Check plays the suite for a "ggsn", an "sgsn" or an "hlr" against a live node, which it also sends bad messages.
// A case that fails is no error.
func Check(ctx context.Context, kind string, addr netip.Addr, o CheckOptions) ([]Verdict, error) {
	suite, err := check.Suite(kind)
	if err != nil {
		return nil, err
	}
	target := check.Target{Kind: kind, From: o.From, IMSI: o.IMSI, APN: o.APN, Gateway: o.Gateway}
	if err := target.ParseAddress(addr.String()); err != nil {
		return nil, err
	}
	if err := errors.Join(check.Choose(suite, o.Run), target.Aim(ctx, suite)); err != nil {
		return nil, err
	}
	run, err := suite.Prepare(scenario.Options{Driver: live.New(driver.Options{Seed: rand.Uint64()}), Quick: !o.Slow})
	if err != nil {
		return nil, err
	}
	result, err := run.Play(ctx)
	var verdicts []Verdict
	for _, v := range result.Cases {
		verdicts = append(verdicts, Verdict{v.Name, string(v.Outcome), v.Clause, v.Detail})
	}
	if errors.Is(err, scenario.ErrCasesFailed) {
		err = nil
	}
	return verdicts, err
}
