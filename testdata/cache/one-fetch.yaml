# Concurrent misses on one item cause one read of the database.
items: {1: one}
terminals: [{name: t, count: 20}]
steps:
  - t attach
  - fault: {between: vs, and: db, delay: 50ms}
  - {do: t get 1, expect: one}
  - {do: db count read / for the VS, expect: 1}
