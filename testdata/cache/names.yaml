# Items that have names are cached as those with numbers are, and the guarantee covers their creation and deletion.
items: {7: rain, lines/4: every ten minutes}
terminals: [{name: alice}, {name: bob, cell: 3, disk: yes}]
steps:
  - all attach
  - {do: alice get lines/4, expect: {value: every ten minutes, source: db}}
  - {do: bob get lines/4, expect: {source: vs}}
  - {do: bob get lines/4, expect: {source: mt}}
  - {say: Digits are the item with that number, do: alice get 007, expect: rain}

  - {do: alice get "the news", expect: {error: no such item}}
  - db put "the news" strike
  - {say: No cache has kept the absence, do: alice get "the news", expect: strike}
  - {do: db list, expect: 7 lines/4 "the news"}

  - bob lose
  - {say: A deletion waits for a silent holder, do: db delete lines/4, expect: {at_least: 5s}}
  - {do: alice get lines/4, expect: {error: no such item}}
  - bob regain
  - {do: bob get lines/4, expect: {error: no such item}}
  - {do: db delete lines/4, expect: {error: no such item}}
  - db put lines/4 back again
  - {do: bob get lines/4, expect: back again}

  - bob restart
  - bob attach
  - {say: The copy on disk is confirmed, do: bob get lines/4, expect: {value: back again, source: mt}}

  - {say: The largest value, do: db fill big 1048576}
  - {do: alice get big, expect: {source: db}}
  - {do: alice get big, expect: {source: mt}}
