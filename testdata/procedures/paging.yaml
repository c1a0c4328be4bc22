# A STANDBY terminal is paged, and its packet waits. One that does not answer is reported absent.
network: {ready_timer: 2s}
terminals: [a, b]
steps:
  - all attach
  - {do: a state, after: 3s, expect: STANDBY}
  - b ping a
  - {do: sgsn1 count paging / started, expect: 1}
  - a lose
  - {do: b ping a, after: 3s, expect: {error: no reply}}
  - {do: sgsn1 count paging / unanswered, expect: 1}
  - a regain
  - b ping a
