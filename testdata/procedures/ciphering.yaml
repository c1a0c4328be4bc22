# GEA4, with a key that follows a move to another SGSN. A 2G card has no key for it, and gets GEA3.
network:
  ciphering: [gea3, gea4]
  cells: [{sgsn: 1}, {sgsn: 1, rac: 9}, {sgsn: 2}]
  subscribers: [{imsi: "001019000000001", sim: true}]
terminals: [a, {name: b, imsi: "001019000000001"}]
steps:
  - all attach
  - a ping b 600
  - a move 2
  - all move 3
  - b ping a
  - {do: sgsn2 count authentication / accepted, expect: 0}
  - all detach
  - {do: sgsn2 load, after: 21s, expect: 0 terminals 0 contexts}
