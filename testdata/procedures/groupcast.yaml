# Two holders in one cell are told with one MBMS broadcast.
network: {sgsns: [127.0.1.1], cells: [{}]}
items: {7: old}
terminals: [{name: t, count: 2, cell: 1}]
steps:
  - t attach
  - {do: t get 7, expect: old}
  - db put 7 new
  - {do: vs count broadcast / sent, expect: 1}
  - {do: t get 7, expect: new}
  - {say: An idle session is stopped, do: sgsn1 count bss report / MBMS-SESSION-STOP-RESPONSE, after: 10m, expect: 1}
