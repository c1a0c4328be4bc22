terminals: [a]
steps:
  - a attach
  - {say: The terminal is told to attach again, do: sgsn1 reattach a}
  - {do: a count attach / accepted, expect: 2}
  - {do: a address, after: 1m, expect: 10.45.0.3}
  - {say: The GGSN ends the context, do: ggsn deactivate a}
  - {do: a address, expect: none}
  - {do: sgsn1 load, expect: 1 terminals 0 contexts}
  - {say: The HLR withdraws the subscription, do: hlr withdraw a}
  - {do: a state, expect: IDLE}
  - {do: sgsn1 load, expect: 0 terminals 0 contexts}
