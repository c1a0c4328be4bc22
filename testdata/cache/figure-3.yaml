# Figure 3 of the paper. A holder in brackets has a false VS_Mark, and Counter is the number of holders.
items: {7: a, 253: b, 1724: c}
terminals: [{name: imsi, count: 3}]
steps:
  - imsi attach
  - imsi get 7
  - imsi2 get 253
  - imsi1 get 1724
  - imsi2 get 1724
  - imsi3 detach
  - db put 7 d
  - {do: vs holders 7, expect: imsi1 imsi2 (imsi3)}
  - {do: vs holders 253, expect: imsi2}
  - {do: vs holders 1724, expect: imsi1 imsi2}
  - {say: A repeated request does not count its holder again, do: imsi1 get 7}
  - {do: vs holders 7, expect: imsi1 imsi2 (imsi3)}
  - imsi3 attach
  - {do: vs holders 7, expect: imsi1 imsi2 imsi3}
  - {do: imsi3 cache, expect: (7)}
