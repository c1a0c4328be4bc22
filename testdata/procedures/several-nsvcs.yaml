# One cell has three NS-VCs that are reset, and one has two that begin with NS-ALIVE.
network:
  sgsns: [127.0.1.1]
  cells: [{nsvcs: 3}, {gb: static, nsvcs: 2}]
terminals: [a, {name: b, cell: 2}, {name: c, cell: 2}]
steps:
  - all attach
  - a ping b
  - c ping a
