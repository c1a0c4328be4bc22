# The VS restarts with empty tables.
items: {7: old}
terminals: [a]
steps:
  - a attach
  - a get 7
  - vs restart
  - {do: db put 7 new, after: 1s}
  - {do: a get 7, after: 1s}
