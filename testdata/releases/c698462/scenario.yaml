# The two-level cache, on a GPRS radio. `plmn run` plays this file.
# A name in brackets has a false mark: that copy is known to be out of date, or its holder has yet to be told.
version: 1

network:
  radio: {slots: 4, coding: 2, latency: 80ms}

items: {7: "rain", 8: "line 4 on time", 9: "1 EUR = 1.08 USD"}

terminals:
  - {name: mt1, cell: 1, cache_size: 2}
  - {name: mt2, cell: 1}
  - {name: mt3, cell: 3}

expect_under: [vs, vs-paper]

steps:
  - say: Three terminals attach and get a PDP context
    do: all attach
  - mt1 ping 10.45.0.1

  - say: An item comes from the database, then from the VS, then from the terminal itself
    do: mt1 get 7
    expect: {value: rain, source: db}
  - {do: mt2 get 7, expect: {value: rain, source: vs}}
  - {do: mt2 get 7, expect: {value: rain, source: mt}}
  - {do: mt3 get 7, expect: {value: rain, source: vs}}
  - {do: mt3 get 8, expect: {source: db}}

  - say: An update invalidates it, with one broadcast in cell 1. mt3 is away, so its mark is false (in brackets)
    do: mt3 detach
  - db put 7 sun
  - {do: mt1 cache, expect: (7)}
  - {do: vs holders 7, expect: mt1 mt2 (mt3)}
  - {do: mt1 get 7, expect: {value: sun}}

  - say: mt3 returns, gets its ID list, and keeps the rest
    do: mt3 attach
  - {do: mt3 cache, expect: (7) 8}
  - {do: mt3 get 8, expect: {value: line 4 on time, source: mt}}
  - {do: mt3 get 7, expect: {value: sun, source: vs}}

  - say: mt1 has room for two items, so its Request for a third also says that item 7 is dropped
    do: mt1 get 8
  - mt1 get 9
  - {do: vs holders 7, expect: mt2 mt3}

  - say: mt3 roams to the other SGSN, and keeps its address and its cache
    do: mt3 move 2
  - {do: mt3 get 8, expect: {source: mt}}
  - {do: mt2 get 7, expect: {value: sun, source: vs}}
