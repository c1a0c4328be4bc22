# A GGSN that has restarted answers a G-PDU with Error Indication, and the terminal gets a new context.
terminals: [a]
steps:
  - a attach
  - ggsn restart
  - {do: a ping 10.45.0.1, expect: {error: no reply}}
  - {do: ggsn load, expect: 1 contexts 1 addresses}
  - {do: a settings, expect: "DNS [10.45.0.1] MTU 1500"}
  - a ping 10.45.0.1
