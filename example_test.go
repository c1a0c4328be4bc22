package plmn_test

import (
	"context"
	"fmt"
	"log"

	"github.com/plmn/plmn"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	ctx := context.Background()
	network, err := plmn.Start(ctx, plmn.Options{})
	check(err)
	defer network.Close()

	phone, err := network.Attach(ctx, "001010000000001")
	check(err)
	check(network.Put(ctx, 7, []byte("rain")))
	for range 2 {
		value, source, err := phone.Get(ctx, 7)
		fmt.Println(string(value), source, err)
	}
	// Output:
	// rain db <nil>
	// rain mt <nil>
}

// A week passes in milliseconds, and the terminal keeps what is still valid.
func ExampleOptions_virtual() {
	ctx := context.Background()
	network, err := plmn.Start(ctx, plmn.Options{Virtual: true, Config: "radio: gprs"})
	check(err)
	defer network.Close()

	_, err = network.Attach(ctx, "001010000000001")
	check(err)
	for _, command := range []string{"db put 7 rain", "db put 8 bus", "all get 7", "all get 8", "all detach", "db put 7 sun", "wait 168h", "all attach", "wait 1s"} {
		_, err := network.Do(ctx, command)
		check(err)
	}
	fmt.Println(network.Do(ctx, "001010000000001 cache"))
	// Output: (7) 8 <nil>
}

// The recording is played against a live GGSN. Yours would be at another address.
func ExampleReplay() {
	ctx := context.Background()
	network, err := plmn.Start(ctx, plmn.Options{Nodes: []string{"ggsn"}})
	check(err)
	defer network.Close()

	fmt.Println(plmn.Replay(ctx, "testdata/captures/sgsnemu-ping.pcap", plmn.ReplayOptions{Against: network.Addr("ggsn")}))
	// Output: <nil>
}
