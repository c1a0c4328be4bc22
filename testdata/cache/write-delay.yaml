# Who waits, and for how long.
network: {lease: 8s}
items: {1: a, 2: b, 3: c}
terminals: [silent, other]
steps:
  - all attach
  - silent get 1
  - other get 2
  - silent lose
  - {say: A silent holder delays a write by its lease, do: db put 1 x, background: true, expect: {at_least: 7s, within: 8s}}
  - {say: Other items do not wait, do: db put 2 y, expect: {within: 10ms}}
  - {say: Nor does one that nobody caches, do: db put 3 z, expect: {within: 1ms}}
  - {say: Nobody sees the new value early, do: other get 1, after: 5s, expect: a}
  - {say: A terminal that cannot be sure says so, do: silent get 1, at: 9s, expect: {error: no answer, within: 5s}}
  - {do: other get 1, expect: x}
