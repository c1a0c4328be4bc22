version: 1
title: Cache schemes as absences grow
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 6h, write_every: 1m, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  asleep: [10s, 30s, 100s, 300s, 1000s, 3000s]
