# A second VS is refused, and disturbs nothing. It gets the place of one that no longer answers.
items: {7: one}
terminals: [a]
steps:
  - a attach
  - vs2 start
  - {say: The first holds nothing and has been silent, do: a get 7, after: 1m, expect: {source: db, within: 10ms}}
  - {do: db put 7 two, after: 5s, expect: {within: 10ms}}
  - {do: a get 7, expect: two}
  - {do: db count read / for the VS, expect: 2}
  - vs pause
  - {do: db put 7 three, expect: {within: 14s}}
  - vs resume
  - {do: a get 7, expect: {error: no answer}}
  - vs2 crash
  - {do: a get 7, after: 2s, expect: three}
