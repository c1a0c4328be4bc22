package plmn_test

import (
	"testing"

	"github.com/plmn/plmn"
)

func TestWeather(t *testing.T) {
	ctx := t.Context()
	network, err := plmn.Start(ctx, plmn.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()

	phone, err := network.Attach(ctx, "001010000000001")
	if err != nil {
		t.Fatal(err)
	}
	if err := network.Put(ctx, 7, []byte("rain")); err != nil {
		t.Fatal(err)
	}
	value, _, err := phone.Get(ctx, 7)
	if string(value) != "rain" {
		t.Fatalf("got %q, %v", value, err)
	}
}
