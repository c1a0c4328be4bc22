# A new Request overtakes an old Uncached.
items: {7: old, 8: other}
terminals: [{name: a, cache_size: 1}]
steps:
  - a attach
  - a get 7
  - {say: The Uncached of item 7 is held up, fault: {between: vs, and: ggsn, one_way: true, delay: 50ms}}
  - {do: a get 8, background: true}
  - {fault: {between: ggsn, and: vs, one_way: true, delay: 1s}, after: 10ms}
  - {do: heal, after: 100ms}
  - a get 7
  - {do: db put 7 new, after: 2s}
  - {do: a get 7, after: 1m}
