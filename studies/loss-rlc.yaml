version: 1
title: Cache schemes on a radio that repeats lost blocks
network: {radio: rlc}
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 1h, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  loss: [0, 1%, 2%, 5%, 10%, 20%]
