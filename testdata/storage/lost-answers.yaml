# The connection to the database breaks before the answer to a commit, and then before that to a read of the log of changes.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - a get 7
  - db lose commit
  - {do: db put 7 two, expect: {error: connection}}
  - {do: a get 7, expect: two}
  - db lose log
  - db sql 7 three
  - {do: a get 7, after: 100ms, expect: three}
  - {do: db count store / doubted, expect: 2}
