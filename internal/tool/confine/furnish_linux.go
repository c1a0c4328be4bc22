package confine

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// furnish gives the helper's namespaces their devices. It returns the descriptors that [sandbox.receiveDevices] takes.
func furnish(own, gateway netip.Addr) ([]int, error) {
	terminal, err := openDevice("gprs0", own)
	if err != nil {
		return nil, err
	}
	// This lets ping work without privilege. A system that refuses it only lacks ping.
	_ = os.WriteFile("/proc/sys/net/ipv4/ping_group_range", fmt.Appendf(nil, "%[1]d %[1]d", os.Getegid()), 0)
	if err := useResolver(gateway); err != nil {
		fmt.Fprintln(os.Stderr, "plmn: warning: the command keeps the host's DNS settings, and will find no name:", err)
	}
	var relay, listener int
	made := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with its namespace
		var err error
		relay, listener, err = makeRelay()
		made <- err
	}()
	err = <-made
	return []int{terminal, relay, listener}, err
}

// makeRelay moves its thread to a new network namespace.
func makeRelay() (device, listener int, err error) {
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return 0, 0, fmt.Errorf(noNamespaces, err)
	}
	if device, err = openDevice("relay0", relayListener.Addr()); err != nil {
		return 0, 0, err
	}
	if listener, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0); err != nil {
		return 0, 0, err
	}
	err = unix.Bind(listener, &unix.SockaddrInet4{Addr: relayListener.Addr().As4(), Port: int(relayListener.Port())})
	return device, listener, cmp.Or(err, unix.Listen(listener, maxConnections))
}

// openDevice makes a TUN device with an address, as the only route of the thread's namespace.
func openDevice(name string, addr netip.Addr) (int, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return 0, fmt.Errorf("/dev/net/tun: %w\nLoad it with `modprobe tun`, and let everybody open it. A container needs `--device /dev/net/tun`", err)
	}
	request, _ := unix.NewIfreq(name) // the name is short
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return 0, fmt.Errorf(noNamespaces, err) // as where AppArmor gives one no rights
	}
	link, err := netlink.LinkByName(name)
	loopback, noLoopback := netlink.LinkByName("lo")
	if err = cmp.Or(err, noLoopback); err != nil {
		return 0, err
	}
	const bits = 32
	return fd, errors.Join(
		netlink.LinkSetUp(loopback),
		netlink.AddrAdd(link, &netlink.Addr{IPNet: &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(bits, bits)}}),
		netlink.LinkSetUp(link),
		netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: &net.IPNet{IP: net.IPv4zero, Mask: net.CIDRMask(0, bits)}}))
}

// useResolver covers /etc/resolv.conf, in our mount namespace alone.
func useResolver(gateway netip.Addr) error {
	f, err := os.CreateTemp("", "plmn-resolv")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name()) // the mount keeps it
	_, err = fmt.Fprintln(f, "nameserver", gateway)
	if err = errors.Join(err, f.Chmod(0o644), f.Close()); err != nil {
		return err
	}
	return unix.Mount(f.Name(), "/etc/resolv.conf", "", unix.MS_BIND, "")
}
