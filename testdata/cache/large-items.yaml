# Items of 64 KiB cross a radio that loses one frame in ten.
network: {radio: {slots: 4, coding: 2, latency: 150ms, loss: 10%}}
terminals: [a]
steps:
  - db fill 1 65536
  - a attach
  - {do: a get 1, expect: {source: db, at_least: 9s}}
  - {do: a get 1, expect: {source: mt}}
