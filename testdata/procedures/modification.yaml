# QoS is negotiated against the subscription, and modified by each side (TS 23.060 §9.2.3).
network:
  subscribers: [{imsi: "001019000000001", qos: interactive 64/128}]
terminals: [{name: a, imsi: "001019000000001", contexts: [{apn: internet, qos: streaming 32/384}]}]
steps:
  - a attach
  - {do: a qos, expect: interactive 32/128}
  - a modify internet background 16/16
  - {do: a qos, expect: background 16/16}
  - sgsn1 modify a 48/2000
  - {do: a qos, expect: interactive 48/128}
  - ggsn modify a background 8/64
  - {do: a qos, expect: background 8/64}
  - hlr limit a 4/32
  - {do: a qos, after: 10s, expect: background 4/32}
  - a ping 10.45.0.1
