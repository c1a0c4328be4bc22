# The database holds a commit for 7 s. The write fails, and is made after all.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - a get 7
  - db stall 7s
  - {do: db put 7 two, expect: {error: connection}}
  - {say: Nobody knows yet which value is true, do: a get 7, expect: {error: could not be read}}
  - {do: db put 7 never, expect: {error: still under way, within: 4s}}
  - {do: a get 7, at: 8s, expect: two}
