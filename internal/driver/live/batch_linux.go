package live

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/plmn/plmn/node"
)

const (
	// messagesPerCall is how many messages one system call moves. With offload, each holds up to maxSegments datagrams.
	messagesPerCall = 64
	maxSegments     = 64
	// maxSegment is the longest datagram that is sent with offload. The kernel does not fragment those, and Ethernet must carry them.
	maxSegment = 1500 - 40 - 8
	slotSize   = 1 << 16
)

// A messageSet is the arguments of recvmmsg or sendmmsg. x/net wraps these calls too, but allocates an address for each message.
type messageSet struct {
	headers [messagesPerCall]struct {
		unix.Msghdr
		size uint32
	}
	vectors  [messagesPerCall]unix.Iovec
	names    [messagesPerCall]unix.RawSockaddrInet6
	controls [messagesPerCall][8]uint64 // two control messages, aligned
	count    int
	errno    syscall.Errno
}

func (s *messageSet) set(i int, data []byte, controlSize int) {
	h := &s.headers[i]
	s.vectors[i].Base = unsafe.SliceData(data)
	s.vectors[i].SetLen(len(data))
	h.Name = (*byte)(unsafe.Pointer(&s.names[i]))
	h.Namelen = unix.SizeofSockaddrInet6
	h.Iov = &s.vectors[i]
	h.Control = (*byte)(unsafe.Pointer(&s.controls[i]))
	h.SetIovlen(1)
	h.SetControllen(controlSize)
}

func (s *messageSet) control(i int) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&s.controls[i])), unsafe.Sizeof(s.controls[i]))
}

// call makes the call for the first count messages, and reports whether it would not have had to wait.
// It never blocks, so the scheduler need not be told.
func (s *messageSet) call(trap, fd uintptr) bool {
	n, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&s.headers)), uintptr(s.count), unix.MSG_DONTWAIT, 0, 0)
	s.errno = errno
	if errno == 0 {
		s.count = int(n)
	}
	return errno != unix.EAGAIN
}

// send sends the first count messages, and waits up to roomWait for room.
func (s *messageSet) send(fd uintptr) {
	if s.call(unix.SYS_SENDMMSG, fd) {
		return
	}
	for end := time.Now().Add(roomWait); time.Now().Before(end); {
		// Any outcome, a signal too, leads to another try.
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, max(0, int(time.Until(end).Milliseconds()))+1)
		if s.call(unix.SYS_SENDMMSG, fd) {
			return
		}
	}
}

func (s *messageSet) address(i int) netip.AddrPort {
	b := (*[unix.SizeofSockaddrInet6]byte)(unsafe.Pointer(&s.names[i]))
	if s.names[i].Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(b[4:])), binary.BigEndian.Uint16(b[2:]))
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(b[8:])), binary.BigEndian.Uint16(b[2:]))
}

func (s *messageSet) setAddress(i int, a netip.AddrPort) {
	b := (*[unix.SizeofSockaddrInet6]byte)(unsafe.Pointer(&s.names[i]))
	s.names[i] = (unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: a.Addr().As16()})
	if a.Addr().Is4() {
		s.names[i] = unix.RawSockaddrInet6{Family: unix.AF_INET}
		*(*[4]byte)(b[4:]) = a.Addr().As4()
	}
	binary.BigEndian.PutUint16(b[2:], a.Port())
}

// An mmsgConn moves batches, and lets the kernel split and join runs of datagrams of one size (UDP GSO and GRO).
type mmsgConn struct {
	belledSocket
	offload bool
	sending meter
	moderator

	in        messageSet
	receive   func() error
	buffer    []byte
	batch     []node.Packet
	overflows uint32

	out  messageSet
	send func(fd uintptr)
	runs [messagesPerCall]int // how many datagrams each message has
}

// newBatchConn probes for what the kernel has. PLMN_PORTABLE_IO chooses the path of other systems.
func newBatchConn(conn *net.UDPConn) batchConn {
	raw, err := conn.SyscallConn()
	if err != nil || os.Getenv("PLMN_PORTABLE_IO") != "" {
		return newPlainConn(conn, maxDatagram)
	}
	c := &mmsgConn{buffer: make([]byte, slotSize)}
	c.receive = c.poller(func(fd uintptr) bool { return c.in.call(unix.SYS_RECVMMSG, fd) }, c.pausing)
	c.send = c.out.send
	_ = raw.Control(c.send) // of no message
	if c.out.errno != 0 || c.takeOver(conn) != nil {
		return newPlainConn(conn, maxDatagram)
	}
	_ = c.raw.Control(func(fd uintptr) { // a kernel that lacks an option just does without
		_, err := unix.GetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT)
		c.offload = err == nil
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_GRO, 1)
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
	})
	return c
}

func (c *mmsgConn) read() ([]node.Packet, int, error) {
	c.pace(len(c.batch))
	slots := len(c.buffer) / slotSize
	if c.in.count == slots && slots < messagesPerCall { // only a busy socket gets the memory for a full batch
		slots *= 2
		c.buffer = make([]byte, slots*slotSize)
	}
	c.in.count = slots
	c.batch = c.batch[:0]
	for i := range slots {
		c.in.set(i, c.buffer[i*slotSize:][:slotSize], len(c.in.control(i)))
	}
	if err := c.receive(); err != nil {
		return nil, 0, err
	}
	if c.in.errno != 0 {
		return nil, 0, c.in.errno
	}
	before := c.overflows
	for i := range c.in.count {
		from := c.in.address(i)
		data := c.buffer[i*slotSize:][:c.in.headers[i].size]
		for size := c.segmentSize(i); size > 0 && len(data) > size; data = data[size:] {
			c.batch = append(c.batch, node.Packet{From: from, Data: data[:size:size]})
		}
		c.batch = append(c.batch, node.Packet{From: from, Data: data})
	}
	return c.batch, int(c.overflows - before), nil
}

// segmentSize reads a message's control data. It returns 0 unless the kernel has joined datagrams.
func (c *mmsgConn) segmentSize(i int) (size int) {
	for b := c.in.control(i)[:c.in.headers[i].Controllen]; len(b) >= unix.CmsgLen(4); b = b[min(len(b), unix.CmsgSpace(4)):] {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&b[0]))
		value := binary.NativeEndian.Uint32(b[unix.CmsgLen(0):])
		if h.Level == unix.IPPROTO_UDP {
			size = int(value)
		} else {
			c.overflows = value
		}
	}
	return size
}

// run returns how many datagrams, from the first, can go as one message: to one address and of one size, but for a shorter last one.
func (c *mmsgConn) run(entries []outEntry) int {
	first, n := entries[0], 1
	for size := first.end - first.start; c.offload && c.sending.bulk && size <= maxSegment && n < min(len(entries), maxSegments); {
		e := entries[n]
		if e.to != first.to || e.end == e.start || e.end-e.start > size || e.end-first.start > maxDatagram {
			break
		}
		n++
		if e.end-e.start < size {
			break
		}
	}
	return n
}

func (c *mmsgConn) pack(i int, o *outbox, entries []outEntry) {
	first, controlSize := entries[0], 0
	c.runs[i] = c.run(entries)
	if c.runs[i] > 1 {
		b := c.out.control(i)
		h := (*unix.Cmsghdr)(unsafe.Pointer(&b[0]))
		h.Level = unix.IPPROTO_UDP
		h.Type = unix.UDP_SEGMENT
		controlSize = unix.CmsgSpace(2)
		h.SetLen(unix.CmsgLen(2))
		binary.NativeEndian.PutUint16(b[unix.CmsgLen(0):], uint16(first.end-first.start))
	}
	c.out.set(i, o.bytes[first.start:entries[c.runs[i]-1].end], controlSize)
	c.out.setAddress(i, first.to)
}

func (c *mmsgConn) write(o *outbox) (failed int, full bool) {
	c.sending.add(time.Now(), len(o.entries))
	if c.offload && c.sending.bulk {
		o.group()
	}
	for entries := o.entries; len(entries) > 0; {
		c.out.count = 0
		for rest := entries; len(rest) > 0 && c.out.count < messagesPerCall; c.out.count++ {
			c.pack(c.out.count, o, rest)
			rest = rest[c.runs[c.out.count]:]
		}
		err := c.raw.Control(c.send)
		switch {
		case err != nil:
			return failed + len(entries), false
		case c.out.errno == unix.EAGAIN:
			return failed + len(entries), true
		case c.out.errno == 0:
			for _, n := range c.runs[:c.out.count] {
				entries = entries[n:]
			}
		case c.runs[0] > 1 && (c.out.errno == unix.EIO || c.out.errno == unix.EINVAL || c.out.errno == unix.EMSGSIZE):
			c.offload = false // the device or its MTU does not allow it
		default:
			failed, entries = failed+c.runs[0], entries[c.runs[0]:]
		}
	}
	return failed, false
}
