# The only holder is detached at the update, and that branch does not ask IsOnline.
items: {7: old}
terminals: [a]
steps:
  - a attach
  - a get 7
  - a detach
  - db put 7 new
  - a attach
  - {do: a get 7, after: 1m}
