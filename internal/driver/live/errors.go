package live

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"syscall"
)

// Winsock has error numbers of its own.
const wsaAddressInUse, wsaAddressNotAvailable = syscall.Errno(10048), syscall.Errno(10049)

// ErrInUse is wrapped by the error for an address that another socket has.
var ErrInUse = errors.New("in use")

// bindError says why an address cannot be had, and what to do about it.
func bindError(protocol string, addr netip.AddrPort, err error) error {
	missing := errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, wsaAddressNotAvailable)
	switch {
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, wsaAddressInUse):
		return fmt.Errorf("%s %v is %w: stop the plmn or other GSN that has it, or give this node another address in the configuration",
			protocol, addr, ErrInUse)
	case missing && addr.Addr().IsLoopback() && runtime.GOOS == "darwin":
		return fmt.Errorf("%s %v: macOS has only 127.0.0.1 until told: run `sudo ifconfig lo0 alias %v` for each node, or use --clock virtual",
			protocol, addr, addr.Addr())
	case missing && addr.Addr().IsLoopback():
		return fmt.Errorf("%s %v: the loopback interface is down: run `ip link set lo up`", protocol, addr)
	case missing:
		return fmt.Errorf("%s %v: this host has no such address: add it to an interface, or change the configuration", protocol, addr)
	}
	var call *os.SyscallError
	if errors.As(err, &call) {
		err = call.Err
	}
	return fmt.Errorf("%s %v: %w", protocol, addr, err)
}
