# The VS forgets a terminal that is away to make room. The terminal confirms its copies by version.
network: {max_holders: 2}
items: {1: one, 2: two}
terminals: [away, here]
steps:
  - all attach
  - away get 1
  - away get 2
  - away detach
  - here get 1
  - {do: vs holders 1, expect: here}
  - {do: vs holders 2, expect: none}
  - db put 2 zwei
  - here detach
  - away attach
  - {do: away get 1, expect: {value: one, source: mt}}
  - {do: away get 2, expect: zwei}
