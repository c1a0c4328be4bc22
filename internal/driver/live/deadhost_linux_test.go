package live

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/node"
)

// deadHosts makes a link on which nobody answers ARP, and returns n addresses on it. What is sent
// to them stays in the sender's socket buffer until the link goes down.
func deadHosts(t *testing.T, n int) (hosts []netip.AddrPort) {
	t.Helper()
	testkit.Output(t, "sh", "-ec", `ip link add near type veth peer name far
		ip address add 192.0.2.1/24 dev near
		ip link set near up && ip link set far up
		echo 600000 >/proc/sys/net/ipv4/neigh/near/retrans_time_ms
		echo 200000 >/proc/sys/net/ipv4/neigh/near/unres_qlen_bytes`)
	for i := range n {
		hosts = append(hosts, netip.MustParseAddrPort(fmt.Sprintf("192.0.2.%d:2152", 2+i)))
	}
	return hosts
}

// flood sends each host more than the kernel will queue for it, and returns how many datagrams the node has dropped.
func flood(t *testing.T, from *port, hosts []netip.AddrPort) (dropped uint64) {
	t.Helper()
	done := make(chan uint64, 1)
	go func() {
		from.Do(func(*node.Env) {
			for _, host := range hosts {
				for range 300 {
					from.socket.Send(host, make([]byte, 1400))
				}
			}
		})
		from.Inspect(func(env *node.Env) { done <- env.Counts()[node.Event{Kind: "drop", Outcome: "send failed"}] })
	}()
	select {
	case dropped = <-done:
	case <-time.After(time.Minute):
		t.Fatal("the node hangs")
	}
	return dropped
}

func TestTwoDeadHostsCostOtherPeersNothing(t *testing.T) {
	if !testkit.Isolated(t) {
		return
	}
	hosts := deadHosts(t, 2)
	d := New(driver.Options{})
	heard := make(chan bool, 1)
	server := open(t, d, "192.0.2.1:2152", echo)
	client := open(t, d, "192.0.2.1:2153", func(*port, node.Packet) { heard <- true })
	require.Zero(t, flood(t, server, hosts))
	client.Do(func(*node.Env) { client.socket.Send(server.addr, []byte{1}) })
	require.Eventually(t, func() bool { return len(heard) > 0 }, time.Minute, time.Millisecond)
	d.Close() // not deferred: it would wait for a node that hangs
}

func TestAFullSendBufferIsShedCountedAndOutlived(t *testing.T) {
	for name, addr := range map[string]string{"batched": "192.0.2.1:2152", "portable": "192.0.2.1:0"} {
		t.Run(name, func(t *testing.T) {
			if !testkit.Isolated(t) {
				return
			}
			hosts := deadHosts(t, 200)
			d := New(driver.Options{})
			heard := make(chan bool, 1)
			sender := open(t, d, addr, echo)
			peer := open(t, d, "192.0.2.1:2153", func(*port, node.Packet) {
				if len(heard) == 0 {
					heard <- true
				}
			})
			require.Positive(t, flood(t, sender, hosts))
			testkit.Output(t, "ip", "link", "set", "near", "down")
			require.Eventually(t, func() bool {
				sender.Do(func(*node.Env) { sender.socket.Send(peer.addr, []byte{1}) })
				return len(heard) > 0
			}, time.Minute, 10*time.Millisecond)
			d.Close()
		})
	}
}
