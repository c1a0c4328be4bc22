# A late copy of a piece of an answer that is complete does not stand in the way of the next answer.
terminals: [{name: t, count: 12}] # the delays are random
steps:
  - t attach
  - db fill 1 2000
  - db fill 2 2000
  - fault: {between: vs, and: ggsn, one_way: true, duplicate: 100%, reorder: 100%}
  - t get 1
  - heal
  - wait 600ms
  - {do: t get 2, expect: {within: 1s}}
