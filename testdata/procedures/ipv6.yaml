# IPv6 with router advertisement, dual stack, and several contexts on one terminal.
network:
  apns:
    - {name: internet, pool: 10.45.0.0/16, pool6: "2001:db8:1::/48"}
    - {name: six, pool6: "2001:db8:2::/48", dns: ["2001:db8::53"], mtu: 1280}
    - {name: four, pool: 10.46.0.0/16, dns: [192.0.2.53], mtu: 1400}
terminals:
  - name: a
    contexts: [{apn: internet, type: ipv4v6}, {apn: six, type: ipv6}, {apn: four, type: ipv4v6}]
steps:
  - a attach
  - {do: a address, expect: "10.45.0.2 2001:db8:1:1::2, 2001:db8:2:1::2, 10.46.0.2"}
  - {do: a settings, expect: "DNS [10.45.0.1 2001:db8:1::1] MTU 1500, DNS [2001:db8::53] MTU 0, DNS [192.0.2.53] MTU 1400"}
  - a move 3
  - a ping 10.45.0.1
  - a ping 2001:db8:1::1
  - a ping 2001:db8:2::1
  - a ping 10.46.0.1
