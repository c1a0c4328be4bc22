package gsm

import "fmt"

// A PTMSI is the temporary identity that an SGSN gives a terminal. Its top two bits are set.
type PTMSI uint32

// A TLLI names a terminal on the radio and on Gb (TS 23.003 §2.6).
type TLLI uint32

// An NSAPI tells one terminal's PDP contexts apart.
type NSAPI uint8

// The range of NSAPIs that contexts use (TS 24.008 §10.5.6.2).
const (
	FirstNSAPI NSAPI = 5
	LastNSAPI  NSAPI = 15
)

const (
	localBits   = 0b11 << 30
	foreignBits = 0b10 << 30
	randomBits  = 0b01111 << 27
)

// NewPTMSI makes a P-TMSI from random bits. It is never all ones, which means "none".
func NewPTMSI(random uint32) PTMSI { return PTMSI(localBits | random%(1<<30-1)) }

// RandomTLLI makes the TLLI of a terminal that has no P-TMSI.
func RandomTLLI(random uint32) TLLI { return TLLI(randomBits | random&(1<<27-1)) }

// Local returns the TLLI used in the routeing area that gave p.
func (p PTMSI) Local() TLLI { return TLLI(p | localBits) }

// Foreign returns the TLLI used to attach, and in any other routeing area.
func (p PTMSI) Foreign() TLLI { return TLLI(p&^localBits | foreignBits) }

// PTMSI returns the P-TMSI that a local or foreign TLLI was made from.
func (t TLLI) PTMSI() (PTMSI, bool) { return PTMSI(t | localBits), t&foreignBits != 0 }

// IsRandom reports whether t is the TLLI of a terminal that has no P-TMSI.
func (t TLLI) IsRandom() bool { return t>>27 == randomBits>>27 }

func (p PTMSI) String() string { return fmt.Sprintf("0x%08x", uint32(p)) }
func (t TLLI) String() string  { return fmt.Sprintf("0x%08x", uint32(t)) }

// IsValid reports whether a context may use n.
func (n NSAPI) IsValid() bool { return n >= FirstNSAPI && n <= LastNSAPI }
