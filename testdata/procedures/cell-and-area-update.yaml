# A cell update, then a routeing area update within one SGSN.
network:
  cells: [{sgsn: 1}, {sgsn: 1}, {sgsn: 1, rac: 9}]
terminals: [a, b]
steps:
  - all attach
  - a move 2
  - {do: sgsn1 count cell update / accepted, expect: 1}
  - b ping a
  - a move 3
  - {do: sgsn1 count routeing area update / accepted, expect: 1}
  - b ping a
