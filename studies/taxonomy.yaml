# The axes of Wu, Lu, Ren and Zhou's taxonomy. The first variant is the scheme ts, and each of the others changes one axis of it.
version: 1
title: The axes of the report schemes
seeds: 5
terminals: 20
cache_size: 50
network: {report: {timing: periodic}}
workload: {duration: 2h, items: 200, item_size: 1024, awake: 5m, move_every: 10m}
schemes:
  - {name: base, scheme: report, about: "A report every 10 s has each ID that changed in the last 100 s, and validates the whole cache."}
  - {name: at each update, scheme: report, set: {report.timing: update}, about: "Timing: a report goes out at each update, so a read need not wait."}
  - {name: lists, scheme: report, set: {report.record: list}, about: "Record: the IDs of one interval share one time."}
  - {name: groups, scheme: report, set: {report.record: group}, about: "Record: one time stands for a group of four items."}
  - {name: propagation, scheme: report, set: {report.content: propagation}, about: "Content: an update's first report has the new value."}
  - {name: fixed size, scheme: report, set: {report.bound: size}, about: "Bound: a report has the newest 20 records, however old."}
  - {name: at the query, scheme: report, set: {report.validation: query}, about: "Validation: an item is checked when it is read."}
sweep:
  asleep: [10s, 30s, 100s, 300s, 1000s]
