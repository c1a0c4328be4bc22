# A VS that has vanished without a word, and held nothing, does not keep its successor out.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - partition vs db
  - vs restart
  - {do: heal, after: 2m}
  - {do: a get 7, after: 10s, expect: one}
