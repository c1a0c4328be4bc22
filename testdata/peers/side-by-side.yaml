# Our GGSN and another serve one terminal side by side. A peer plays the other, and a second one plays an SGSN.
network:
  apns: [{name: internet, pool: 10.45.0.0/16}, {name: lab, ggsn: 127.0.9.2}]
peers:
  - {name: theirs, as: ggsn, address: 127.0.9.2}
  - {name: tester, as: sgsn}
terminals: [alice]
steps:
  - alice attach
  - do: alice activate lab
    background: true
  - expect: {at: theirs, message: Create PDP Context Request, fields: {apn: lab, rat_type: GERAN}, save: {nsapi: nsapi}}
  - send: {from: theirs, message: Create PDP Context Response, fields: {end_user_address: 10.99.0.7}}
  - {do: alice address, expect: "10.45.0.2, 10.99.0.7"}
  - alice ping 10.45.0.1
  - send: {from: tester, message: Create PDP Context Request, fields: {nsapi: $nsapi}}
    expect: {fields: {cause: Request accepted, end_user_address: 10.45.0.0/16}}
