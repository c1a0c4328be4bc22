# An APN that wants a login, by PAP or by CHAP (TS 29.061 §11.2.1.2).
network:
  apns:
    - {name: internet, pool: 10.45.0.0/16}
    - {name: office, pool: 10.46.0.0/24, logins: {staff: open sesame, guest: welcome}}
terminals: [a, {name: b, contexts: [{apn: office, user: staff, password: open sesame, chap: true}]}]
steps:
  - all attach
  - {do: a activate office, expect: {error: User authentication failed}}
  - {do: a activate office pap guest wrong, expect: {error: User authentication failed}}
  - {do: a activate office chap nobody welcome, expect: {error: User authentication failed}}
  - a activate office pap guest welcome
  - a ping b
