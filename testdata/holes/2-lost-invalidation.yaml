# Invalided is lost, and the VS believes that it has told the holder.
items: {7: old}
terminals: [a]
steps:
  - a attach
  - a get 7
  - fault: {between: bss1, and: a, one_way: true, loss: 1}
  - {do: db put 7 new, background: true}
  - {do: heal, after: 100ms}
  - {do: a get 7, after: 1m}
