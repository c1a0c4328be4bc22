# The agent follows its terminal to the other SGSN.
network: {scheme: agent}
items: {1: a, 2: b, 3: c, 4: d}
terminals: [mh]
steps:
  - mh attach
  - mh get 1
  - mh get 2
  - mh get 3
  - mh get 4
  - mh lose
  - {say: The old agent hands over this invalidation, do: db put 1 a2}
  - mh move 3
  - fault: {between: ggsn, and: vs, one_way: true, delay: 100ms}
  - mh regain
  - {say: This update comes before the new agent has the terminal's list, do: db put 2 b2, after: 150ms}
  - {do: mh cache, expect: (1) (2) 3 4}
  - {say: And this one after it, do: db put 3 c2, after: 1s}
  - {do: mh cache, expect: (1) (2) (3) 4}
  - {do: mh get 4, expect: {source: mt}}
