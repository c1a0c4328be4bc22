# One slow answer makes a terminal slow to repeat a request, but not for ever.
terminals: [alice]
steps:
  - alice attach
  - db fill 1 200
  - db fill 2 200
  - vs pause
  - {do: alice get 1, background: true}
  - {do: vs resume, after: 2500ms}
  - wait 1h
  - partition vs ggsn
  - {do: alice get 2, background: true, expect: {within: 500ms}}
  - {do: heal, after: 100ms}
  - wait 10s
