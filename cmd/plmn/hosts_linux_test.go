package main

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// Three namespaces on a bridge stand for three machines. The terminals are on a fourth, the test's own.
func TestANetworkAcrossHosts(t *testing.T) {
	if !testkit.Isolated(t) {
		return
	}
	db := testkit.Postgres(t)
	s := siteWith(t, "ggsn: 192.0.2.11, vs: 192.0.2.12, hlr: 192.0.2.11, db: 192.0.2.12, sgsns: [192.0.2.21, 192.0.2.22], "+
		"cells: [{address: 192.0.2.31}, {address: 192.0.2.32, sgsn: 2}]")
	shell := func(format string, args ...any) { testkit.Output(t, "sh", "-ec", fmt.Sprintf(format, args...)) }
	shell("ip link add lan type bridge; ip addr add 192.0.2.1/24 dev lan; ip link set lan up")
	for host, nodes := range map[string][]string{"core": {"hlr", "ggsn", "vs", "db"}, "east": {"sgsn1", "bss1"}, "west": {"sgsn2", "bss2"}} {
		shell("ip netns add %[1]s; ip link add %[1]s type veth peer name eth0 netns %[1]s; ip link set %[1]s master lan up; "+
			"ip -n %[1]s link set eth0 up; ip -n %[1]s link set lo up", host)
		own, err := s.network().Select(nodes...)
		require.NoError(t, err)
		for _, h := range own {
			shell("ip -n %s addr replace %v/24 dev eth0", host, *h.Addr)
		}
		p := launch(t, "ip", append([]string{"netns", "exec", host, os.Args[0], "up", "--config", s.config, "--db", db}, nodes...)...)
		require.Regexp(t, "^ready", p.line())
	}
	mt := s.terminal(1)
	s.put("1", "a")
	require.Equal(t, "a db", mt.do("get 1"))
	mt.do("move 2")
	s.put("1", "b")
	require.Regexp(t, "^b ", mt.do("get 1"))
	require.Positive(t, loadAt(t, s.network().GGSN, "pings --duration 200ms --size 84,1500").Completed)
}
