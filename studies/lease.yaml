# Terminals lose coverage without detaching, which is when a write has to wait for a lease.
version: 1
title: What the length of the lease buys and costs
schemes: [vs, vs-paper]
seeds: 5
terminals: 20
cache_size: 50
workload: {duration: 1h, silent: true, items: 200, item_size: 1024, awake: 5m, asleep: 1m, move_every: 10m}
sweep:
  lease: [1s, 3s, 10s, 30s, 100s, 300s]
