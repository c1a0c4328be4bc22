package plmn_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
)

func ExampleNetwork_Peer() {
	ctx := context.Background()
	network, err := plmn.Start(ctx, plmn.Options{Virtual: true})
	if err != nil {
		log.Panic(err)
	}
	defer network.Close()
	sgsn, _ := network.Peer(ctx, plmn.PeerOptions{As: "sgsn"})

	create := plmn.Message{Name: "Create PDP Context Request", Fields: map[string]string{"rat_type": "GERAN"}}
	answer, _ := sgsn.Ask(ctx, create)
	fmt.Println(answer.Fields["cause"], answer.Fields["end_user_address"])

	_, _ = network.Do(ctx, "ggsn refuse create No resources available")
	answer, _ = sgsn.Ask(ctx, create)
	fmt.Println(answer.Fields["cause"])
	// Output:
	// 128 10.45.0.2
	// 199
}

// A fullGGSN refuses every request.
type fullGGSN struct{ addr netip.Addr }

func (g fullGGSN) Start(env *node.Env) (err error) {
	var gn *gtp.Endpoint
	gn, err = gtp.Open(env, g.addr, 1, gtp.Handler{Request: func(in *gtp.Incoming) { gn.Refuse(in, gtp.NoResources) }})
	return err
}

func TestANodeOfOnesOwnRunsUnderBothClocks(t *testing.T) {
	for _, virtual := range []bool{true, false} {
		n, err := plmn.Start(t.Context(), plmn.Options{Virtual: virtual, Nodes: []string{"hlr", "sgsn", "bss"}})
		require.NoError(t, err)
		require.NoError(t, n.Run(t.Context(), "mine", fullGGSN{n.Addr("ggsn")}))
		_, err = n.Attach(t.Context(), "001010000000001")
		require.ErrorContains(t, err, "Insufficient resources")
		require.NoError(t, n.Close())
	}
}

func TestAPeerTakesTheGGSNsPlace(t *testing.T) {
	ctx := t.Context()
	n, err := plmn.Start(ctx, plmn.Options{Nodes: []string{"hlr", "sgsn"}})
	require.NoError(t, err)
	defer n.Close()
	ggsn, err := n.Peer(ctx, plmn.PeerOptions{Name: "far", As: "ggsn"})
	require.NoError(t, err)
	phone, err := n.Peer(ctx, plmn.PeerOptions{Name: "phone", As: "mt", Obliging: true})
	require.NoError(t, err)

	accept, err := phone.Ask(ctx, plmn.Message{Name: "Attach Request"})
	require.NoError(t, err)
	require.Equal(t, "Attach Accept", accept.Name)
	require.NoError(t, ggsn.ExpectSilence(ctx, 10*time.Millisecond))
	require.NoError(t, phone.Send(ctx, plmn.Message{Name: "Activate PDP Context Request"}))
	_, err = ggsn.Expect(ctx, plmn.Message{Name: "Create PDP Context Request", Fields: map[string]string{"nsapi": "6"}})
	require.ErrorContains(t, err, "nsapi: expected 6, got 5")
	require.NoError(t, ggsn.Send(ctx, plmn.Message{Name: "Create PDP Context Response", Fields: map[string]string{"end_user_address": "10.9.9.9"}}))
	_, err = phone.Expect(ctx, plmn.Message{Name: "Activate PDP Context Accept", Fields: map[string]string{"pdp_address": "10.9.9.9"}})
	require.NoError(t, err)
	require.ErrorContains(t, phone.Send(ctx, plmn.Message{Name: "Atach Request"}), `the nearest is "Attach Request"`)
}

func TestANodeThatIsLeftOutKeepsAnAddressThatIsGiven(t *testing.T) {
	n, err := plmn.Start(t.Context(), plmn.Options{Config: "{ggsn: 127.0.0.2, hlr: 127.0.0.9, external: [vs]}", Nodes: []string{"hlr"}})
	require.NoError(t, err)
	defer n.Close()
	require.Equal(t, "127.0.0.2", n.Addr("ggsn").String())
	require.Equal(t, "127.0.0.4", n.Addr("vs").String())
	for _, moved := range []string{"hlr", "db", "bss1"} {
		require.NotZero(t, n.Addr(moved).As4()[1], moved)
	}
}

func TestCheckFromGo(t *testing.T) {
	n, err := plmn.Start(t.Context(), plmn.Options{Nodes: []string{"ggsn"}})
	require.NoError(t, err)
	defer n.Close()
	_, err = n.Do(t.Context(), "ggsn refuse update 204")
	require.NoError(t, err)
	verdicts, err := plmn.Check(t.Context(), "ggsn", n.Addr("ggsn"), plmn.CheckOptions{Run: "^(an update|a delete) is accepted"})
	require.NoError(t, err)
	require.Len(t, verdicts, 2)
	require.Equal(t, "fail", verdicts[0].Verdict)
	require.Equal(t, "pass", verdicts[1].Verdict)
}
