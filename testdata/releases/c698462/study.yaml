# A study: every scheme on the same operations, for each seed and each value of the sweep.
# `plmn compare --out DIR` runs this file.
version: 1
title: Cache schemes as absences grow

schemes: [vs, vs-paper, as, agent, ts, drci, bs, report, none]
seeds: 5

network:
  radio: gprs                          # four slots of CS-2, and 150 ms each way
  lease: 10s                           # of vs
  report: {interval: 10s, window: 10}  # L and w of the report schemes

terminals: 16
cache_size: 50   # items
warm_up: 25%     # of the duration, not measured

workload:
  duration: 30m
  items: 200
  item_size: 512
  access: zipf       # or uniform, or hotcold
  read_every: 10s    # at each terminal; all times are means
  write_every: 10s   # in the whole database
  awake: 5m
  move_every: 10m

# Any key above can be swept, such as radio.slots or lease. Each is varied in turn, unless `cross` names two.
sweep:
  asleep: [10s, 100s, 300s]
