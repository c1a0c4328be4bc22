# Attach by IMSI, a context, data both ways, deactivation and detach (TS 23.060 §6.5.3, §9.2, §6.6.1).
terminals: [a]
steps:
  - a attach
  - {do: a state, expect: READY}
  - {do: a address, expect: 10.45.0.2}
  - {do: a settings, expect: "DNS [10.45.0.1] MTU 1500"}
  - a ping 10.45.0.1
  - {say: Three SNDCP segments each way, do: a ping 10.45.0.1 1400}
  - {do: vs load, expect: 1 tunnels}
  - a deactivate internet
  - {do: ggsn load, expect: 0 contexts 0 addresses}
  - {do: vs load, expect: 0 tunnels}
  - a detach
  - {do: sgsn1 load, expect: 0 terminals 0 contexts}
