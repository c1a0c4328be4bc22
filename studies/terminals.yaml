version: 1
title: Cache schemes as the cells fill
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 30m, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  terminals: [4, 16, 64, 128, 256]
