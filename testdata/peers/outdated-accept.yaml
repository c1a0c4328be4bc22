# An Activate PDP Context Accept waits for a STANDBY terminal, which then says that it has no such context.
network: {ready_timer: 2s}
peers: [{name: phone, as: mt}, {name: gateway, as: ggsn}]
steps:
  - send: {from: phone, message: Attach Request}
    expect: Authentication and Ciphering Request
  - send: {from: phone, message: Authentication and Ciphering Response}
    expect: Attach Accept
  - send: {from: phone, message: Attach Complete}
  - send: {from: phone, message: Activate PDP Context Request}
    expect: {at: gateway, message: Create PDP Context Request}
  - wait 2500ms
  - send: {from: gateway, message: Create PDP Context Response}
  - wait 100ms
  - send: {from: phone, message: Routing Area Update Request, fields: {pdp_context_status: 0x0000}}
    expect: Routing Area Update Accept
  - expect: {at: phone, message: Activate PDP Context Accept, silence: 1s}
