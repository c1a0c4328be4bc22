# Gb is configured by the sub-network service (TS 48.016 §6.2), with two NS-VCs that share the load.
network: {gb: ip-sns, nsvcs: 2, sgsns: [127.0.1.1]}
terminals: [a, {name: b, cell: 2}]
steps:
  - all attach
  - a ping b
  - a move 2
  - b ping a
