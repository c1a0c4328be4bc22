package check

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/scenario"
)

// play plays a whole suite against our own nodes, but for those whose places are left free.
func play(t *testing.T, d driver.Driver, kind string, free []string, changes ...func(*scenario.Scenario)) map[scenario.Outcome][]string {
	t.Helper()
	s, err := Suite(kind)
	require.NoError(t, err)
	s.Network.External = free
	s.Network.APNs[0].Pool6 = netip.MustParsePrefix("2001:db8::/48")
	for _, change := range changes {
		change(s)
	}
	r, err := s.Prepare(scenario.Options{Driver: d})
	require.NoError(t, err)
	result, _ := r.Play(t.Context())
	require.Len(t, result.Cases, len(s.Cases))
	names := map[scenario.Outcome][]string{}
	for _, v := range result.Cases {
		names[v.Outcome] = append(names[v.Outcome], v.Name+": "+v.Detail)
	}
	return names
}

func TestOurNodesPassEveryCase(t *testing.T) {
	for kind, least := range map[string]int{"ggsn": 50, "sgsn": 60, "hlr": 12} {
		var free []string
		if kind == "sgsn" {
			free = []string{"ggsn", "hlr"}
		}
		for _, change := range []func(*scenario.Scenario){
			func(*scenario.Scenario) {},
			func(s *scenario.Scenario) { slices.Reverse(s.Cases) }, // they are independent
			func(s *scenario.Scenario) { s.Network.Ciphering = []gsm.Cipher{gsm.GEA4} },
		} {
			names := play(t, virtual.New(driver.Options{Seed: 1}), kind, free, change)
			require.Empty(t, names[scenario.Fail], kind)
			require.Empty(t, names[scenario.Skip], kind)
			require.GreaterOrEqual(t, len(names[scenario.Pass]), least)
		}
	}
}

func TestMostOfTheSGSNsCasesNeedNeitherItsGGSNNorItsHLR(t *testing.T) {
	names := play(t, virtual.New(driver.Options{}), "sgsn", nil)
	require.Empty(t, names[scenario.Fail])
	require.GreaterOrEqual(t, len(names[scenario.Pass]), 60)
}

func TestEachCaseHasItsOwnNameAndAClause(t *testing.T) {
	for _, kind := range Kinds {
		s, err := Suite(kind)
		require.NoError(t, err)
		seen := map[string]bool{}
		for _, c := range s.Cases {
			require.NotEmpty(t, c.Clause, c.Name)
			require.False(t, seen[c.Name], c.Name)
			seen[c.Name] = true
		}
	}
}

func TestASuiteLeavesNothingAtTheNodes(t *testing.T) {
	for _, kind := range []string{"ggsn", "sgsn"} {
		names := play(t, virtual.New(driver.Options{}), kind, nil, func(s *scenario.Scenario) {
			s.Cases = slices.DeleteFunc(s.Cases, func(c scenario.Case) bool { return c.Slow })
			look := func(command, value string) scenario.Step {
				return scenario.Step{Do: command, Expect: scenario.Expect{Value: &value}}
			}
			s.Cases = append(s.Cases, scenario.Case{Name: "empty", Steps: []scenario.Step{
				look("ggsn load", "0 contexts 0 addresses"), look("sgsn1 load", "0 terminals 0 contexts"),
			}})
		})
		require.Empty(t, names[scenario.Fail], kind)
	}
}
