# A packet for a static address makes the network ask for a context (TS 23.060 §9.2.2.2).
network:
  apns: [{name: internet, pool: 10.45.0.0/16, static: {001010000000001: 10.45.9.9}}]
terminals:
  - {name: server, cell: 3, contexts: []}
  - client
steps:
  - all attach
  - {do: server address, expect: none}
  - {say: The packet waits for the context, do: client ping 10.45.9.9}
  - {do: server address, expect: 10.45.9.9}
  - client ping 10.45.9.9
