# Without its database, the node vouches for nothing. A short outage only delays a write.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - a get 7
  - db disconnect 1s
  - {do: db put 8 new, expect: {at_least: 900ms, within: 1500ms}}
  - db disconnect 1m
  - db sql 7 two
  - {do: a get 7, after: 14s, expect: {error: no answer}}
  - {do: a get 7, after: 1m, expect: two}
