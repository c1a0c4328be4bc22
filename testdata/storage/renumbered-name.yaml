# A restore takes a name's ID back, and another name gets it while a terminal still knows it as the first one's.
terminals: [alice]
steps:
  - db backup
  - alice attach
  - db put first one
  - {do: alice get first, expect: one}
  - db restore
  - db put second two
  - {do: alice get first, expect: {error: no such item}}
  - db put first again
  - {do: alice get first, expect: again}
  - {do: alice get second, expect: two}
