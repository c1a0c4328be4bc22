# A second database node is refused. When the first loses its connection the second can start, and each waits for the other's caches.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - a get 7
  - {do: db2 start, expect: {error: another database node serves this database}}
  - db disconnect 5s
  - db2 start
  - {do: db2 put 7 two, expect: {at_least: 13s}}
  - {do: a get 7, expect: {error: no answer}}
  - {do: db put 7 never, expect: {error: another database node}}
  - db2 crash
  - {do: a get 7, after: 1s, expect: two}
  - {do: db put 8 new, expect: {at_least: 10s}}
