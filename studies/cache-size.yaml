version: 1
title: Cache schemes by cache size
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 1h, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  cache_size: [5, 10, 25, 50, 100, 200]
