# The workload on which vs is weighed against vs-paper: Zipf reads of 1 KiB items, with some sleep.
network: {radio: gprs}
terminals: [{name: t, count: 20, cache_size: 50}]
steps:
  - t attach
  - workload: {duration: 1h, items: 200, item_size: 1024, skew: 0.8, read_every: 10s, write_every: 10s, awake: 5m, asleep: 1m}
