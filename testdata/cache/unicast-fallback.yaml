# A holder that misses the broadcast is told by unicast, long before its lease ends.
items: {7: old}
terminals: [{name: t, count: 3, cell: 1}]
steps:
  - t attach
  - t get 7
  - t3 lose
  - {do: db put 7 new, background: true, expect: {at_least: 100ms, within: 1s}}
  - {do: t3 regain, after: 100ms}
  - {do: t3 cache, expect: (7)}
  - {do: vs count broadcast / sent, expect: 1}
