# A write that has to wait does not keep the node from recalling what a restore has changed.
items: {7: one}
terminals: [a]
steps:
  - db backup
  - db put 7 two
  - a attach
  - a get 7
  - db restart
  - {do: a get 8, after: 1s, expect: {error: no such item}}
  - {do: a get 7, after: 9s, expect: two}
  - {do: db put 7 three, background: true}
  - {do: db restore, after: 100ms}
  - {do: a get 7, after: 100ms, expect: one}
