# A read between the commit and the arrival of Invalided.
network: {radio: gprs}
items: {7: old}
terminals: [a]
steps:
  - a attach
  - a get 7
  - db put 7 new
  - a get 7
