package scenario

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/um"
)

// A vandal is a tap that spoils packets before they leave. It mends the FCS, so that the damage reaches the layers above.
type vandal struct {
	*rand.Rand
	oneIn int
}

func (v vandal) spoil(b []byte) {
	for len(b) > 0 && v.IntN(3) > 0 {
		b[v.IntN(len(b))] = []byte{0, 1, 0x7f, 0x80, 0xff, byte(v.Uint32())}[v.IntN(6)]
	}
}

func (v vandal) Datagram(_ time.Time, _, _ netip.AddrPort, data []byte) {
	var u um.Burst
	var f llc.Frame
	switch {
	case v.IntN(v.oneIn) > 0:
	case u.Decode(data) == nil && f.Decode(u.Frame) == nil:
		v.spoil(f.Info)
		copy(u.Frame, f.Append(nil))
	default:
		v.spoil(data)
	}
}

func (v vandal) Data(at time.Time, src, dst netip.AddrPort, data []byte) {
	v.Datagram(at, src, dst, data)
}
func (vandal) Connect(time.Time, netip.AddrPort, netip.AddrPort) {}
func (vandal) Close(time.Time, netip.AddrPort, netip.AddrPort)   {}

// FuzzNodes checks that no packet makes a node panic or hang, under any scheme.
func FuzzNodes(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		plan := parse(t, `
network:
  ready_timer: 2s
  apns: [{name: internet, pool: 10.45.0.0/16, pool6: "2001:db8::/48", static: {001010000000001: 10.45.9.9}}]
terminals: [{name: t, count: 6, cache_size: 3, contexts: {apn: internet, type: ipv4v6}}]
steps:
  - {do: t attach, background: true, expect: {error: maybe}}
  - {do: t ping 10.45.9.9 600 20 3s, after: 1s, background: true, expect: {error: maybe}}
  - workload: {duration: 1m, items: 5, item_size: 2000, read_every: 2s, write_every: 2s, awake: 10s, asleep: 2s, move_every: 10s}`)
		if seed%4 == 3 {
			require.NoError(t, plan.Network.Radio.SetShorthand("rlc"))
		}
		schemes := network.Schemes(&plan.Network)
		d := virtual.New(driver.Options{Seed: seed, Tap: vandal{driver.NewRand(seed, "vandal", 0), 5 + int(seed%50)}})
		r, err := plan.Prepare(Options{Driver: d, Seed: seed, Scheme: schemes[seed%uint64(len(schemes))]})
		require.NoError(t, err)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		d.After(5*time.Minute, stop) // a spoilt write may wait for ever
		_, _ = r.Play(ctx)
		require.Less(t, d.Now(), 24*time.Hour)
	})
}
