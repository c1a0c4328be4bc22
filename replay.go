package plmn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"

	"github.com/plmn/plmn/internal/tool/replay"
)

// ReplayOptions are the flags of `plmn replay`. The zero value plays against a built-in node.
type ReplayOptions struct {
	// Side is "bss" or "sgsn". The default is the BSS if the capture has one.
	Side string
	// Against is the address of a live node, and Gateway the address behind it that gets the pings.
	Against, Gateway netip.Addr
	// K and OPc are the subscribers' keys. They default to the test keys.
	K, OPc [16]byte
	// Paced keeps the recorded times with a live node.
	Paced bool
	// Warn, if not nil, gets what is wrong with a frame of the capture. Without it, that is an error.
	Warn func(frame int, err error)
}

// Replay plays one side of a capture file. Its error has a line for each field in which an answer differs.
func Replay(ctx context.Context, path string, o ReplayOptions) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	own := replay.Options{Side: o.Side, Against: o.Against, Gateway: o.Gateway, K: o.K, OPc: o.OPc, Paced: o.Paced, Warn: o.Warn}
	var damage error
	own.Seed = rand.Uint64()
	if o.Warn == nil {
		own.Warn = func(frame int, err error) { damage = cmp.Or(damage, fmt.Errorf("frame %d: %w", frame, err)) }
	}
	recording, err := replay.Read(ctx, f, own)
	if err = cmp.Or(err, damage); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	result, err := recording.Play(ctx)
	err = cmp.Or(err, damage)
	for i := 0; result != nil && i < len(result.Differences); i++ {
		err = errors.Join(err, fmt.Errorf("%s: %v", path, result.Differences[i]))
	}
	return err
}
