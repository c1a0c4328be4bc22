//go:build !linux

package confine

import (
	"context"
	"errors"
	"net/netip"
	"os"
)

func openSandbox(context.Context, netip.Addr, netip.Addr, []string) (*sandbox, error) {
	return nil, errors.New("plmn exec needs the namespaces of Linux: run it in a virtual machine")
}

// Help does nothing here.
func Help() {}

// Signals has nothing to pass on here.
func Signals() <-chan os.Signal { return nil }

// EndByInterrupt does nothing here.
func EndByInterrupt() {}
