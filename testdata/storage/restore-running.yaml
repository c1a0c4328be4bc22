# A backup is restored under the running node, which leaves nothing in the log of changes.
items: {7: one, 8: kept}
terminals: [a, away]
steps:
  - db backup
  - db put 7 two
  - db put 9 new
  - all attach
  - all get 7
  - a get 8
  - a get 9
  - away detach
  - db restore
  - {do: a cache, expect: {value: (7) 8 (9), within: 100ms}}
  - {do: a get 7, expect: one}
  - {do: a get 9, expect: {error: no such item}}
  - {say: No other node can have run so nothing waits, do: db put 7 three, expect: {within: 10ms}}
  - away attach
  - {say: This terminal has another value of version 2, do: away get 7, expect: three}
  - {say: The node has stored its horizon again, do: db restart}
  - {do: db put 7 four, after: 10ms, expect: {at_least: 10s}}
