# A week away and a move to another SGSN cost no valid item. Nor does a restart of the terminal, with its cache on disk.
items: {1: one, 2: two, 3: three}
terminals: [{name: a, disk: true}]
steps:
  - a attach
  - a get 1
  - a get 2
  - a get 3
  - a detach
  - {do: db put 2 zwei, expect: {within: 10ms}}
  - {do: a move 3, after: 168h}
  - a attach
  - {do: a get 1, expect: {value: one, source: mt}}
  - {do: a get 3, expect: {value: three, source: mt, within: 1us}}
  - {do: a get 2, expect: {value: zwei, source: vs}}
  - a crash
  - db put 3 drei
  - a start
  - a attach
  - {do: a get 1, expect: {value: one, source: mt}}
  - {do: a get 3, expect: drei}
