# A backup is restored while the node is down. It knows nothing of the terminal's lease, and gives version 2 a second time.
items: {7: one}
terminals: [a]
steps:
  - db backup
  - db put 7 two
  - a attach
  - {do: a get 7, expect: two}
  - db crash
  - db restore
  - db start
  - {say: The write waits for the lease all the same, do: db put 7 three, after: 10ms, expect: {at_least: 10s}}
  - {do: a get 7, expect: three}
