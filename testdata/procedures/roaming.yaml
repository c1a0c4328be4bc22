# Routeing area update between SGSNs (TS 23.060 §6.9.1.2.2), there and back.
terminals: [a]
steps:
  - a attach
  - a move 3
  - {do: a address, expect: 10.45.0.2}
  - a ping 10.45.0.1
  - {do: sgsn2 count routeing area update / accepted from another SGSN, expect: 1}
  - a move 1
  - {do: a address, expect: 10.45.0.2}
  - a ping 10.45.0.1
  - {do: sgsn2 load, after: 21s, expect: 0 terminals 0 contexts}
  - {do: sgsn1 load, expect: 1 terminals 1 contexts}
  - {do: ggsn count create / accepted, expect: 1}
