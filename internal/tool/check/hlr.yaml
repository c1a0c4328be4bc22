# The suite of `plmn check hlr`. It is an ordinary scenario, so `plmn run` plays it too.
# It sends bad messages, and is for a node that you run. "GSUP" is Osmocom's specification of that protocol.
version: 1
network:
  external: [ggsn, hlr, db, vs, sgsn, bss]
  hlr: 127.0.0.3
peers:
  - {name: tester, as: sgsn}
  - {name: other, as: sgsn}
values:
  imsi: 001010000000900 # it and the next have the test keys, unless the peers are given others
  other_imsi: 001010000000901
  unknown_imsi: 001019999999999

routines:
  register:
    - send: {from: tester, message: UpdateLocation Request}
      expect: InsertSubscriberData Request
    - send: {from: tester, message: InsertSubscriberData Result}
      expect: UpdateLocation Result

steps:
  - say: Is the HLR there?
    send: {from: tester, message: SendAuthInfo Request}
    expect: {within: 3s}

cases:
  - name: A subscriber gets vectors that fit its key
    clause: TS 33.102 §6.3.2
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {imsi: $imsi, genuine: yes}}

  - name: Each vector has a triplet for a 2G phone
    clause: GSUP, Auth Tuple
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {auth_tuple: {rand: any, sres: any, kc: any}}}

  - name: No challenge is used twice
    clause: TS 33.102 §6.3.2
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, save: {first: auth_tuple.rand}}
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {auth_tuple: {rand: not $first}}}

  - name: Sequence numbers rise
    clause: TS 33.102 §6.3.2
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, save: {first: sqn}}
        or_skip: the subscriber has a 2G card
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {sqn: not ..$first}}

  - name: No more than five vectors come at once
    clause: GSUP, Send Authentication Info Response
    steps:
      - send: {from: tester, message: SendAuthInfo Request, fields: {number_of_vectors: 200}}
        expect: {message: SendAuthInfo Result, absent: [auth_tuple#6]}

  - name: After a synchronisation failure the numbers go on from the card's
    clause: TS 33.102 §6.3.5
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {sqn: ..4000000000}}
        or_skip: the subscriber has a 2G card, or is past the number that this case reports
      - send: {from: tester, message: SendAuthInfo Request, fields: {sqn: 4000000000}}
        expect: {message: SendAuthInfo Result, fields: {genuine: yes, sqn: 4000000001..}}

  - name: A forged synchronisation failure does not move the numbers
    clause: TS 33.102 §6.3.5
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, save: {first: sqn, rand: auth_tuple.rand}}
        or_skip: the subscriber has a 2G card
      - send: {from: tester, message: SendAuthInfo Request, fields: {auts: 14 bytes, rand: $rand}}
        expect: {within: 1s}
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {genuine: yes, sqn: $first..40000000000}}

  - name: An unknown subscriber gets no vectors
    clause: GSUP, Send Authentication Info Error
    steps:
      - send: {from: tester, message: SendAuthInfo Request, fields: {imsi: $unknown_imsi}}
        expect: {message: SendAuthInfo Error, fields: {imsi: $unknown_imsi, cause: any}}

  - name: Requests that overlap are each answered
    clause: GSUP, Authentication management
    steps:
      - send: {from: tester, message: SendAuthInfo Request}
      - send: {from: tester, message: SendAuthInfo Request, fields: {imsi: $other_imsi}}
      - expect: {at: tester, message: SendAuthInfo Result, save: {first: imsi}}
      - expect: {at: tester, message: SendAuthInfo Result, fields: {imsi: not $first}}

  - name: The subscription comes before an Update Location is accepted
    clause: TS 23.060 §6.5.3
    steps:
      - send: {from: tester, message: UpdateLocation Request}
        expect: {message: InsertSubscriberData Request, fields: {imsi: $imsi}}
      - expect: {at: tester, message: UpdateLocation Result, silence: 200ms}
      - send: {from: tester, message: InsertSubscriberData Result}
        expect: {message: UpdateLocation Result, fields: {imsi: $imsi}}

  - name: A packet subscription names an APN
    clause: TS 23.060 §13.1
    steps:
      - send: {from: tester, message: UpdateLocation Request}
        expect: {message: InsertSubscriberData Request, fields: {pdp_info: {pdp_context_id: any, apn: any}}}
      - send: {from: tester, message: InsertSubscriberData Result}
        expect: UpdateLocation Result

  - name: An Update Location fails if the SGSN refuses the subscription
    clause: TS 23.060 §6.5.3
    steps:
      - send: {from: tester, message: UpdateLocation Request}
        expect: InsertSubscriberData Request
      - send: {from: tester, message: InsertSubscriberData Error, fields: {cause: Network failure}}
        expect: {message: UpdateLocation Error, within: 1s}

  - name: An unknown subscriber cannot register
    clause: GSUP, Update Location Error
    steps:
      - send: {from: tester, message: UpdateLocation Request, fields: {imsi: $unknown_imsi}}
        expect: {message: UpdateLocation Error, fields: {cause: any}}

  - name: When a subscriber moves, the old SGSN gets a Cancel Location
    clause: TS 23.060 §6.9.1.2.2
    steps:
      - call: register
      - send: {from: other, message: UpdateLocation Request}
        expect: InsertSubscriberData Request
      - send: {from: other, message: InsertSubscriberData Result}
      - expect: {at: tester, message: LocationCancel Request, fields: {imsi: $imsi, cancellation_type: Update}, within: 1s}
      - send: {from: tester, message: LocationCancel Result}
      - expect: {at: other, message: UpdateLocation Result}

  - name: A second Update Location from the same SGSN cancels nothing
    clause: TS 23.060 §6.5.3
    steps:
      - call: register
      - send: {from: tester, message: UpdateLocation Request}
        expect: {message: LocationCancel Request, silence: 200ms}
      - send: {from: tester, message: InsertSubscriberData Result}
        expect: UpdateLocation Result

  - name: A registration for calls does not cancel the SGSN's
    clause: GSUP, CN Domain
    steps:
      - call: register
      - send: {from: other, message: UpdateLocation Request, fields: {cn_domain: CS}}
        expect: InsertSubscriberData Request
        or_skip: the subscriber may not make calls
      - send: {from: other, message: InsertSubscriberData Result, fields: {cn_domain: CS}}
        expect: {at: tester, message: LocationCancel Request, silence: 200ms}
      - send: {from: other, message: PurgeMS Request, fields: {cn_domain: CS}}
        expect: PurgeMS Result

  - name: A Purge is confirmed
    clause: TS 23.060 §6.7
    steps:
      - call: register
      - send: {from: tester, message: PurgeMS Request}
        expect: {message: PurgeMS Result, fields: {imsi: $imsi}}

  - name: A Purge of an unknown subscriber is refused
    clause: GSUP, Purge MS Error
    steps:
      - send: {from: tester, message: PurgeMS Request, fields: {imsi: $unknown_imsi}}
        expect: PurgeMS Error

  - name: An unknown element is passed over
    clause: GSUP, Information Elements
    steps:
      - send: {from: tester, message: SendAuthInfo Request, fields: {238: 0x0102}}
        expect: SendAuthInfo Result

  - name: The connection outlives a message that is cut short
    clause: GSUP, Message Format
    steps:
      - send: {from: tester, message: SendAuthInfo Request, raw: 08 01 08 00}
      - wait 100ms
      - send: {from: tester, message: SendAuthInfo Request}
        expect: {message: SendAuthInfo Result, fields: {imsi: $imsi}}
