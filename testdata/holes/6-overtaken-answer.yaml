# Invalided overtakes the answer to a Request.
items: {7: old}
terminals: [a]
steps:
  - a attach
  - fault: {between: vs, and: ggsn, one_way: true, delay: 200ms}
  - {do: a get 7, background: true}
  - {do: heal, after: 10ms}
  - db put 7 new
  - {do: a get 7, after: 1m}
