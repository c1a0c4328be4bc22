package live

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/plmn/plmn/node"
)

// tunBatch is how many reads make a batch at most.
const tunBatch = 64

// A tun is a TUN device. It vanishes when its file is closed.
type tun struct {
	owner    *process
	file     *os.File
	raw      syscall.RawConn
	netlink  *netlink.Handle
	link     netlink.Link
	isolated bool // in a namespace of its own
	addrs    []*netlink.Addr
	next     joiner
	write    func(fd uintptr)
}

func (p *process) OpenDevice(c node.DeviceConfig, receive func([]node.Packet)) (node.Device, error) {
	t := &tun{owner: p, isolated: c.Namespace != ""}
	if err := t.open(c); err != nil {
		_ = t.Close() // the first error is the cause
		if errors.Is(err, os.ErrPermission) {
			return nil, fmt.Errorf("no right to make a TUN device: run as root, or with CAP_NET_ADMIN and access to /dev/net/tun (%w)", err)
		}
		return nil, fmt.Errorf("making a TUN device: %w", err)
	}
	t.write = func(fd uintptr) {
		if _, errno := transfer(unix.SYS_WRITE, fd, t.next.take()); errno != 0 {
			p.env.Drop("TUN write failed")
		}
	}
	p.open[t] = true
	p.readers.Go(func() { t.serve(receive) })
	return t, nil
}

func (t *tun) open(c node.DeviceConfig) error {
	request, err := unix.NewIfreq(c.Name)
	if err != nil {
		return fmt.Errorf("name %q: %w", c.Name, err)
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return fmt.Errorf("/dev/net/tun: %w", err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	if err == nil {
		_ = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4|unix.TUN_F_TSO6) // without it, the kernel segments
	}
	t.file = os.NewFile(uintptr(fd), "tun") // only now, since a descriptor without a device cannot be polled
	if err != nil {
		return err
	}
	if t.raw, err = t.file.SyscallConn(); err != nil {
		return err
	}
	if t.netlink, err = moveLink(request.Name(), c.Namespace); err != nil {
		return err
	}
	if t.link, err = t.netlink.LinkByName(request.Name()); err != nil {
		return err
	}
	return errors.Join(t.netlink.LinkSetMTU(t.link, c.MTU), t.netlink.LinkSetUp(t.link))
}

// moveLink moves a device to a named namespace, if one is named, and returns a handle on the place where it is.
func moveLink(name, namespace string) (*netlink.Handle, error) {
	if namespace == "" {
		return netlink.NewHandle(unix.NETLINK_ROUTE)
	}
	there, err := netns.GetFromName(namespace)
	if err != nil {
		return nil, fmt.Errorf("network namespace %q: %w; make it with `ip netns add`", namespace, err)
	}
	defer there.Close()
	link, err := netlink.LinkByName(name)
	if err == nil {
		err = netlink.LinkSetNsFd(link, int(there))
	}
	if err != nil {
		return nil, fmt.Errorf("moving %s to network namespace %q: %w", name, namespace, err)
	}
	return netlink.NewHandleAt(there, unix.NETLINK_ROUTE)
}

func (t *tun) Close() error {
	if t.netlink != nil {
		t.netlink.Close()
	}
	return t.file.Close()
}

func (t *tun) Name() string { return t.link.Attrs().Name }

func (t *tun) SetAddresses(prefixes []netip.Prefix) error {
	for _, a := range t.addrs {
		_ = t.netlink.AddrDel(t.link, a) // the user may have taken it away, or moved the device
	}
	t.addrs = nil
	for _, p := range prefixes {
		bits := p.Addr().BitLen()
		a := &netlink.Addr{IPNet: &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), bits)}, Flags: unix.IFA_F_NODAD}
		if err := t.netlink.AddrReplace(t.link, a); err != nil {
			return fmt.Errorf("giving %s the address %v: %w", t.Name(), p, err)
		}
		t.addrs = append(t.addrs, a)
		if t.isolated {
			everywhere := &net.IPNet{IP: make(net.IP, bits/8), Mask: net.CIDRMask(0, bits)}
			if err := t.netlink.RouteReplace(&netlink.Route{LinkIndex: t.link.Attrs().Index, Dst: everywhere}); err != nil {
				return fmt.Errorf("routing through %s: %w", t.Name(), err)
			}
		}
	}
	return nil
}

func (t *tun) Write(packet []byte) {
	if t.next.join(packet) {
		return
	}
	if len(t.next.buffer) == 0 {
		t.owner.dirty = append(t.owner.dirty, t)
	}
	t.flush()
	t.next.begin(packet)
}

func (t *tun) flush() {
	if len(t.next.buffer) > 0 && t.raw.Control(t.write) != nil {
		t.next.take()
	}
}

// transfer reads or writes. The device never blocks, so the scheduler need not be told.
func transfer(trap, fd uintptr, b []byte) (int, syscall.Errno) {
	n, _, errno := unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)))
	return int(n), errno
}

func (t *tun) serve(receive func([]node.Packet)) {
	const longest = virtioSize + maxJoinedPacket + 40
	buffer := make([]byte, 4*longest)
	var s splitter
	var failure syscall.Errno
	drain := func(fd uintptr) bool {
		s.batch = s.batch[:0]
		s.room = s.room[:0]
		for reads, room := 0, buffer; reads < tunBatch && len(room) >= longest; reads++ {
			n, errno := transfer(unix.SYS_READ, fd, room)
			if errno != 0 {
				if errno != unix.EAGAIN && errno != unix.EINTR {
					failure = errno
				}
				return reads > 0 || errno != unix.EAGAIN
			}
			s.add(room[:n:n])
			room = room[n:]
		}
		return true
	}
	for failure == 0 && t.raw.Read(drain) == nil && t.owner.enter() {
		receive(s.batch)
		t.owner.leave()
	}
}
