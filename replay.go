package plmn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/tool/replay"
)

// ReplayOptions are the flags of `plmn replay`. The zero value plays against built-in nodes.
type ReplayOptions struct {
	// Side is "bss", "sgsn" or "ggsn". The default is the first of those that the capture can serve.
	Side string
	// Against is the address of a live node, and Gateway the address behind it that gets the user's packets.
	Against, Gateway netip.Addr
	// K and OPc are the subscribers' keys. They default to the test keys.
	K, OPc [16]byte
	// Paced keeps the recorded times with a live node.
	Paced bool
	// Warn, if not nil, gets what is wrong with a frame of the capture. Without it, that is an error.
	Warn func(frame int, err error)

	// Others are the live nodes after the first, for a capture that has several.
	Others []netip.Addr
	// From is our own address, and APN the one for contexts that are older than the capture.
	From netip.Addr
	APN  gsm.APN
	// CompareAll compares every named field but those that must differ. Ignore names fields that are not compared.
	CompareAll bool
	Ignore     []string
	// Ports names the protocols on unusual ports, as in "gb=5500".
	Ports []string
	// Report, if not nil, gets the lines that say how much was played and compared.
	Report io.Writer
}

func (o ReplayOptions) internal() (own replay.Options, err error) {
	own = replay.Options{Side: o.Side, From: o.From, Gateway: o.Gateway, APN: o.APN, K: o.K, OPc: o.OPc, Paced: o.Paced, Warn: o.Warn}
	own.Seed = rand.Uint64()
	own.All = o.CompareAll
	if o.Against.IsValid() {
		own.Against = append([]netip.Addr{o.Against}, o.Others...)
	}
	for _, field := range o.Ignore {
		err = errors.Join(err, own.Ignore(field))
	}
	for _, setting := range o.Ports {
		err = errors.Join(err, own.Ports.Add(setting))
	}
	return own, err
}

// Replay plays one side of a capture file. Its error has a line for each field in which an answer differs.
func Replay(ctx context.Context, path string, o ReplayOptions) error {
	own, err := o.internal()
	if err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	var damage error
	if o.Warn == nil {
		own.Warn = func(frame int, err error) { damage = cmp.Or(damage, fmt.Errorf("frame %d: %w", frame, err)) }
	}
	r, err := replay.Read(ctx, f, own)
	if err = cmp.Or(err, damage); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	result, err := r.Play(ctx)
	if result == nil {
		return err
	}
	if o.Report != nil {
		fmt.Fprint(o.Report, result)
	}
	for _, d := range result.Differences {
		err = errors.Join(err, fmt.Errorf("%s: %v", path, d))
	}
	return err
}
