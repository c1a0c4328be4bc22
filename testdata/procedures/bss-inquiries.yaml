# RA-CAPABILITY-UPDATE, and RIM to a cell of the same SGSN and of another (TS 48.018 §7.2, §8c).
terminals: [a]
steps:
  - a attach
  - {do: bss1 capability a, expect: "001010000000001"}
  - {do: bss1 inquire 2, after: 6s, expect: 001-01-1-1-2}
  - {do: bss1 inquire 3, expect: 001-01-1-2-3}
  - {do: bss3 capability a, expect: {error: TLLI unknown}}
