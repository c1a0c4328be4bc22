# The example of the paper on mobile agents. Items 1 to 4 are its A to D.
network: {scheme: agent}
items: {1: a, 2: b, 3: c, 4: d}
terminals: [mh]
steps:
  - mh attach
  - mh get 1
  - mh get 2
  - mh get 3
  - {say: C is invalidated at t1, do: db put 3 c2}
  - {do: mh cache, expect: 1 2 (3)}
  - {say: The fetch of D confirms it, do: mh get 4}
  - mh lose
  - db put 2 b2
  - db put 1 a2
  - {say: Both invalidations are lost, do: mh cache, after: 1s, expect: 1 2 (3) 4}
  - {say: The probe brings them, do: mh regain}
  - {do: mh cache, expect: (1) (2) (3) 4}
  - {do: mh get 4, expect: {source: mt}}
