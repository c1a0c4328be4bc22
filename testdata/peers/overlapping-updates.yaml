# A terminal begins anew while its Update Location is under way, and the HLR answers the two updates once.
peers: [{name: phone, as: mt, obliging: true}, {name: register, as: hlr, obliging: true}]
steps:
  - send: {from: phone, message: Attach Request}
    expect: {at: register, message: UpdateLocation Request, hold: true}
  - send: {from: phone, message: Attach Request}
    expect: {message: Attach Accept, within: 1s}
