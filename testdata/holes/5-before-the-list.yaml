# The terminal has attached again, and its ID list is still on its way.
network: {radio: gprs}
items: {7: old}
terminals: [a, {name: b, cell: 3}]
steps:
  - all attach
  - all get 7
  - a detach
  - db put 7 new
  - fault: {between: ggsn, and: vs, one_way: true, delay: 500ms}
  - a attach
  - a get 7
