# A GGSN that somebody else runs at 127.0.0.2 serves a peer and then a terminal.
network: {external: [ggsn]}
peers: [{name: tester, as: sgsn}]
terminals: [alice]
steps:
  - send: {from: tester, to: ggsn, message: Create PDP Context Request, fields: {imsi: 001010000000900, apn: internet, rat_type: 2}}
    expect: {message: Create PDP Context Response, fields: {cause: 128}}
  - send: {from: tester, to: ggsn, message: Delete PDP Context Request}
    expect: {fields: {cause: 128}}
  - send: {from: tester, to: ggsn, message: Create PDP Context Request, omit: [nsapi]}
    expect: {fields: {cause: 202}}
  - alice attach
  - alice ping 10.45.0.1
