network:
  apns:
    - {name: internet, pool: 10.45.0.0/16}
    - {name: private, pool: 10.46.0.0/30}
  subscribers:
    - {imsi: 001019000000001, apns: [internet]}
terminals:
  - {name: stranger, imsi: 001019999999999}
  - {name: forger, k: 000102030405060708090a0b0c0d0e0f}
  - {name: limited, imsi: 001019000000001}
  - first
  - second
steps:
  - {do: stranger attach, expect: {error: IMSI unknown in HLR}}
  - {do: forger attach, expect: {error: authentication rejected}}
  - limited attach
  - {do: limited activate private, expect: {error: not subscribed}}
  - first attach
  - {do: first activate nowhere, expect: {error: Missing or unknown APN}}
  - {do: first activate internet ipv6, expect: {error: Unknown PDP address or PDP type}}
  - {say: An APN matches in any case and with an operator identifier, do: first activate PriVate.mnc001.mcc001.gprs}
  - second attach
  - {do: second activate private, expect: {error: Insufficient resources}}
  - {do: ggsn load, expect: 4 contexts 4 addresses}
