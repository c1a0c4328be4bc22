# The SGSN finds the IMSI of a P-TMSI at the old SGSN, or else asks the terminal.
terminals: [a]
steps:
  - a attach
  - {say: The old SGSN misses the detach, do: a lose}
  - a detach
  - a move 3
  - wait 90s
  - a regain
  - a attach
  - a ping 10.45.0.1
  - {say: Cancel Location has cleared the old SGSN, do: sgsn1 load, expect: 0 terminals 0 contexts}
  - {say: Now the SGSN has forgotten the P-TMSI and sends Identity Request, do: a detach}
  - a attach
  - {do: ggsn load, expect: 1 contexts 1 addresses}
