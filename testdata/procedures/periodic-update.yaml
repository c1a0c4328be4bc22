# READY, STANDBY, periodic updates, and the implicit detach of a terminal that misses one.
network: {ready_timer: 10s, periodic_timer: 30s, sgsns: [127.0.1.1], cells: [{}]}
terminals: [a]
steps:
  - a attach
  - {do: a state, after: 10s, expect: STANDBY}
  - {do: sgsn1 count routeing area update / accepted, after: 30s, expect: 1}
  - a lose
  - {do: sgsn1 load, after: 5m, expect: 0 terminals 0 contexts}
  - {do: sgsn1 count detach / implicit, expect: 1}
  - {do: ggsn load, expect: 0 contexts 0 addresses}
  - a regain
  - {do: ggsn load, after: 1m, expect: 1 contexts 1 addresses}
  - a ping 10.45.0.1
