# The terminal has lost coverage, and neither side knows yet.
items: {7: old}
terminals: [a, b]
steps:
  - all attach
  - all get 7
  - a lose
  - db put 7 new
  - {do: a get 7, after: 1s, expect: {error: maybe}}
