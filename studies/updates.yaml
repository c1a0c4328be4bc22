version: 1
title: Cache schemes as updates come faster
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 1h, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  write_every: [300ms, 1s, 3s, 10s, 30s, 100s]
