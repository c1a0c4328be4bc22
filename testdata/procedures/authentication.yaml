# A 2G SIM gets a triplet. A USIM whose sequence number is ahead is resynchronised.
network:
  subscribers: [{imsi: 001019000000001, sim: true}]
terminals:
  - {name: sim, imsi: 001019000000001}
  - {name: ahead, sqn: 900000000000}
steps:
  - sim attach
  - ahead attach
  - {do: hlr count auth info / resynchronised, expect: 1}
  - ahead detach
  - ahead attach
  - {do: hlr count auth info / resynchronised, expect: 1}
