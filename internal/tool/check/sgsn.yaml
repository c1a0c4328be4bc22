# The suite of `plmn check sgsn`. It is an ordinary scenario, so `plmn run` plays it too.
# It sends bad messages, and is for a node that you run.
# Where the addresses of the GGSN and the HLR are free, the suite plays those too, and can check more.
version: 1
network:
  external: [ggsn, hlr, db, vs, sgsn, bss]
  sgsns: [127.0.1.1]
  ggsn: 127.0.0.2
  hlr: 127.0.0.3
peers:
  - {name: phone, as: mt, obliging: true}
  - {name: second, as: mt, obliging: true}
  - {name: cell, as: bss, obliging: true}
  - {name: sns, as: bss, obliging: true}
  - {name: far_ggsn, as: ggsn, obliging: true, optional: true}
  - {name: far_hlr, as: hlr, obliging: true, optional: true}
  - {name: neighbour, as: sgsn, optional: true}
values:
  imsi: 001010000000900 # it and the next have the test keys, unless the peers are given others
  unknown_imsi: 001019999999999
  apn: internet
  gateway: 10.45.0.1 # any address behind the GGSN that answers pings

routines:
  link:
    - send: {from: cell, message: NS-RESET}
      expect: NS-RESET-ACK
    - send: {from: cell, message: NS-UNBLOCK}
      expect: NS-UNBLOCK-ACK
  cell:
    - call: link
    - send: {from: cell, message: BVC-RESET, fields: {bvci: 0}, omit: [cell]}
      expect: BVC-RESET-ACK
    - send: {from: cell, message: BVC-RESET, save: {bvci: bvci}}
      expect: BVC-RESET-ACK
  attach:
    - send: {from: phone, message: Attach Request}
      expect: {message: Attach Accept, save: {p_tmsi: p_tmsi, rai: rai}}
    - wait 20ms # an SGSN may accept before its HLR has answered
  activate:
    - call: attach
    - send: {from: phone, message: Activate PDP Context Request}
      expect: {message: Activate PDP Context Accept, save: {address: pdp_address}}
  ping:
    - send: {from: phone, message: SN-UNITDATA}
      expect: {fields: {nsapi: 5, packet: {src: $gateway, dst: $address, icmp_type: 0}}, within: 1s}
  activate and ping:
    - call: activate
    - call: ping
      or_skip: no ping is answered; name an address that answers with --gateway
  activate at our GGSN:
    - call: activate
    - expect:
        at: far_ggsn
        message: Create PDP Context Request
        save: {their_data: teid_data_i, their_control: teid_control_plane}
        within: 100ms
      or_skip: the SGSN uses another GGSN
  enter another routeing area:
    - send: {from: phone, message: BVC-RESET, fields: {bvci: 999, cell: $plmn-9-2-999}}
      expect: BVC-RESET-ACK
    - send: {from: phone, message: FLOW-CONTROL-BVC}
      expect: FLOW-CONTROL-BVC-ACK

cases:
  # The network service

  - name: NS-RESET is acknowledged with the same identifiers
    clause: TS 48.016 §7.3
    steps:
      - send: {from: cell, message: NS-RESET, save: {vci: ns_vci, nsei: nsei}}
        expect: {message: NS-RESET-ACK, fields: {ns_vci: $vci, nsei: $nsei}}

  - name: NS-ALIVE is acknowledged
    clause: TS 48.016 §7.4
    steps:
      - call: link
      - send: {from: cell, message: NS-ALIVE}
        expect: NS-ALIVE-ACK

  - name: NS-UNBLOCK for a link that is not blocked is acknowledged
    clause: TS 48.016 §7.2.1
    steps:
      - call: link
      - send: {from: cell, message: NS-UNBLOCK}
        expect: NS-UNBLOCK-ACK

  - name: NS-BLOCK is acknowledged, and so is its repeat
    clause: TS 48.016 §7.2, §7.2.1
    steps:
      - call: link
      - send: {from: cell, message: NS-BLOCK, save: {vci: ns_vci}}
        expect: {message: NS-BLOCK-ACK, fields: {ns_vci: $vci}}
      - send: {from: cell, again: true}
        expect: NS-BLOCK-ACK

  - name: Data on a blocked link gets NS-STATUS
    clause: TS 48.016 §7.2.1
    steps:
      - call: cell
      - send: {from: cell, message: NS-BLOCK}
        expect: NS-BLOCK-ACK
      - send: {from: cell, message: FLOW-CONTROL-BVC}
        expect: {message: NS-STATUS, fields: {cause: NS-VC blocked}, within: 1s}

  - name: A link that is unblocked again carries data
    clause: TS 48.016 §7.2
    steps:
      - call: link
      - send: {from: cell, message: NS-BLOCK}
        expect: NS-BLOCK-ACK
      - send: {from: cell, message: NS-UNBLOCK}
        expect: NS-UNBLOCK-ACK
      - send: {from: cell, message: BVC-RESET}
        expect: BVC-RESET-ACK

  - name: NS-BLOCK for an unknown link gets NS-STATUS
    clause: TS 48.016 §7.2.1
    steps:
      - call: link
      - send: {from: cell, message: NS-BLOCK, fields: {ns_vci: 65000}}
        expect: {message: NS-STATUS, fields: {cause: NS-VC unknown}, within: 1s}

  - name: The link outlives an NS PDU of an unknown type
    clause: TS 48.016 §8.1.1
    steps:
      - call: cell
      - send: {from: cell, message: NS 200}
      - wait 50ms
      - send: {from: cell, message: FLOW-CONTROL-BVC}
        expect: FLOW-CONTROL-BVC-ACK

  - name: NS-STATUS gets no NS-STATUS
    clause: TS 48.016 §7.5.1
    steps:
      - call: link
      - send: {from: cell, message: NS-STATUS, fields: {cause: Equipment failure}}
        expect: {message: NS-STATUS, silence: 200ms}

  - name: IP-SNS is configured in both directions, and then carries data
    clause: TS 48.016 §6.2.4, §6.2.5
    steps:
      - send: {from: sns, message: SNS-SIZE, save: {nsei: nsei}}
        expect: {message: SNS-SIZE-ACK, absent: [cause], within: 1s}
        or_skip: the SGSN does not take IP-SNS from this BSS
      - send: {from: sns, message: SNS-CONFIG}
        expect: {message: SNS-CONFIG-ACK, fields: {nsei: $nsei}, absent: [cause]}
      - expect: {at: sns, message: SNS-CONFIG, fields: {nsei: $nsei}}
      - send: {from: sns, message: NS-ALIVE}
        expect: NS-ALIVE-ACK
      - wait 100ms
      - send: {from: sns, message: BVC-RESET, fields: {bvci: 0}, omit: [cell]}
        expect: BVC-RESET-ACK

  # BSSGP

  - name: The reset of the signalling BVC is acknowledged
    clause: TS 48.018 §8.4
    steps:
      - call: link
      - send: {from: cell, message: BVC-RESET, fields: {bvci: 0}, omit: [cell]}
        expect: {message: BVC-RESET-ACK, fields: {bvci: 0, ns_bvci: 0}}

  - name: The reset of a cell's BVC is acknowledged on the signalling BVC
    clause: TS 48.018 §8.4, §5.4.1
    steps:
      - call: cell
      - send: {from: cell, message: BVC-RESET}
        expect: {message: BVC-RESET-ACK, fields: {bvci: $bvci, ns_bvci: 0}}

  - name: BVC-BLOCK is acknowledged, and so is its repeat
    clause: TS 48.018 §8.3.1, §8.3.3
    steps:
      - call: cell
      - send: {from: cell, message: BVC-BLOCK}
        expect: {message: BVC-BLOCK-ACK, fields: {bvci: $bvci}}
      - send: {from: cell, again: true}
        expect: BVC-BLOCK-ACK

  - name: Traffic on a blocked BVC gets STATUS
    clause: TS 48.018 §8.3.3
    steps:
      - call: cell
      - send: {from: cell, message: BVC-BLOCK}
        expect: BVC-BLOCK-ACK
      - send: {from: cell, message: UL-UNITDATA, fields: {current_tlli: 0x78000001, llc_pdu: 0x01e01ca2b3}}
        expect: {message: STATUS, fields: {cause: BVCI blocked, bvci: $bvci}, within: 1s}

  - name: A BVC that is unblocked again carries traffic
    clause: TS 48.018 §8.3.1
    steps:
      - call: cell
      - send: {from: cell, message: BVC-BLOCK}
        expect: BVC-BLOCK-ACK
      - send: {from: cell, message: BVC-UNBLOCK}
        expect: {message: BVC-UNBLOCK-ACK, fields: {bvci: $bvci}}
      - send: {from: cell, message: FLOW-CONTROL-BVC}
        expect: FLOW-CONTROL-BVC-ACK

  - name: Traffic on an unknown BVC gets a status
    clause: TS 48.018 §5.4.1, TS 48.016 §7.1.1
    steps:
      - call: cell
      - send: {from: cell, message: FLOW-CONTROL-BVC, fields: {ns_bvci: 65000}}
        expect: {message: STATUS | NS-STATUS, within: 1s}

  - name: A cell's flow control is acknowledged with its tag
    clause: TS 48.018 §8.2.2
    steps:
      - call: cell
      - send: {from: cell, message: FLOW-CONTROL-BVC, fields: {tag: 77}}
        expect: {message: FLOW-CONTROL-BVC-ACK, fields: {tag: 77, ns_bvci: $bvci}}

  - name: A terminal's flow control is acknowledged with its tag
    clause: TS 48.018 §8.2.2
    steps:
      - call: attach
      - send: {from: phone, message: FLOW-CONTROL-MS, fields: {tag: 78}}
        expect: {message: FLOW-CONTROL-MS-ACK, fields: {tag: 78, tlli: $p_tmsi}, within: 1s}

  - name: A PDU without a mandatory element gets STATUS
    clause: TS 48.018 §9
    steps:
      - call: cell
      - send: {from: cell, message: FLOW-CONTROL-BVC, omit: [tag]}
        expect: {message: STATUS, fields: {cause: Missing mandatory IE}, within: 1s}

  - name: An unknown BSSGP element is passed over
    clause: TS 48.018 §9, TS 48.016 §8.1.3
    steps:
      - call: cell
      - send: {from: cell, message: FLOW-CONTROL-BVC, fields: {240: 0x0102}}
        expect: FLOW-CONTROL-BVC-ACK

  - name: A terminal is suspended and resumed
    clause: TS 48.018 §7.4, §7.5
    steps:
      - call: attach
      - send: {from: phone, message: SUSPEND}
        expect: {message: SUSPEND-ACK, fields: {tlli: $p_tmsi, rai: $rai}}
      - send: {from: phone, message: RESUME}
        expect: {message: RESUME-ACK, fields: {tlli: $p_tmsi}}

  - name: The suspension of an unknown terminal is refused
    clause: TS 48.018 §7.4
    steps:
      - send: {from: phone, message: SUSPEND, fields: {tlli: 0xc07e57ed}}
        expect: {message: SUSPEND-NACK, within: 1s}

  - name: A BSS is told a terminal's radio capability
    clause: TS 48.018 §7.2
    steps:
      - call: attach
      - send: {from: phone, message: RA-CAPABILITY-UPDATE, fields: {tag: 79}}
        expect: {message: RA-CAPABILITY-UPDATE-ACK, fields: {tag: 79, ra_cap_upd_cause: OK, ms_radio_access_capability: any}, within: 1s}

  # LLC

  - name: An XID command is answered
    clause: TS 44.064 §8.5.3
    steps:
      - call: activate
      - send: {from: phone, message: LLC XID, fields: {sapi: 3, information: 0x1601f4}}
        expect: {message: LLC XID, fields: {sapi: 3}, within: 1s}

  - name: A frame with a wrong checksum is discarded
    clause: TS 44.064 §5.8
    steps:
      - call: attach
      - send: {from: phone, message: LLC UI, raw: 01 c0 fd 08 05 01 000000} # a Detach Request
        expect: {message: Detach Accept, silence: 200ms}

  - name: A copy of a frame is discarded
    clause: TS 44.064 §8.4.2
    steps:
      - call: activate and ping
      - send: {from: phone, again: true}
        expect: {message: SN-UNITDATA, silence: 200ms}

  # Attach

  - name: An attach by IMSI is accepted, with a P-TMSI
    clause: TS 24.008 §4.7.3.1.3
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Attach Accept, fields: {attach_result: GPRS, p_tmsi: any}}

  - name: The Attach Accept names the cell's routeing area
    clause: TS 24.008 §4.7.3.1.3
    steps:
      - send: {from: phone, message: Attach Request, save: {rai: old_rai}}
        expect: {message: Attach Accept, fields: {rai: $rai}}

  - name: A P-TMSI has its two highest bits set, and so is its own local TLLI
    clause: TS 23.003 §2.4, §2.6
    steps:
      - call: attach
      - send: {from: phone, message: Detach Request}
        expect: {message: Detach Accept, fields: {tlli: $p_tmsi}}

  - name: Two terminals get different P-TMSIs
    clause: TS 23.003 §2.4
    steps:
      - call: attach
      - send: {from: second, message: Attach Request}
        expect: {message: Attach Accept, fields: {p_tmsi: not $p_tmsi}}

  - name: An attach with an unknown P-TMSI leads to an Identity Request
    clause: TS 23.060 §6.5.3
    steps:
      - send: {from: phone, message: Attach Request, fields: {identity: 0xc07e57ed}}
        expect: Identity Request
      - expect: {at: phone, message: Attach Accept}

  - name: A terminal that has detached attaches again with its P-TMSI
    clause: TS 24.008 §4.7.3.1.1
    steps:
      - call: attach
      - send: {from: phone, message: Detach Request}
        expect: Detach Accept
      - send: {from: phone, message: Attach Request, fields: {identity: $p_tmsi}}
        expect: Attach Accept

  - name: A terminal that is attached can attach again, and has lost its contexts
    clause: TS 24.008 §4.7.3.1.6
    steps:
      - call: activate and ping
      - call: attach
      - send: {from: phone, message: SN-UNITDATA}
        expect: {message: SN-UNITDATA, silence: 200ms}

  - name: A combined attach is accepted, at least for GPRS
    clause: TS 24.008 §4.7.3.2.3
    steps:
      - send: {from: phone, message: Attach Request, fields: {attach_type: Combined}}
        expect: {message: Attach Accept, fields: {attach_result: GPRS | Combined}}

  - name: An Attach Request with an unknown optional element is accepted
    clause: TS 24.008 §8.6.1
    steps:
      - send: {from: phone, message: Attach Request, fields: {77: 0x0102}}
        expect: Attach Accept

  - name: An Attach Request that is cut short is rejected
    clause: TS 24.008 §4.7.3.1.6
    steps:
      - send: {from: phone, message: Attach Request, raw: 08 01 02 e5e0 71 0000}
        expect: {message: Attach Reject, fields: {cause: 96 | 99 | 100 | 111}, within: 1s}

  - name: An unknown subscriber is not accepted
    clause: TS 24.008 §4.7.3.1.4
    steps:
      - send: {from: phone, message: Attach Request, fields: {identity: $unknown_imsi}}
        expect: Attach Reject | Authentication and Ciphering Reject
        or_skip: the SGSN takes any subscriber

  - name: A wrong response to the challenge is rejected
    clause: TS 24.008 §4.7.7.5
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Authentication and Ciphering Request, fields: {rand: any}, hold: true}
        or_skip: the SGSN does not authenticate
      - send: {from: phone, message: Authentication and Ciphering Response, fields: {res: 0x7e57dead}}
        expect: Authentication and Ciphering Reject | Attach Reject

  - name: A response with another reference number is not taken
    clause: TS 24.008 §4.7.7.3
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Authentication and Ciphering Request, fields: {a_c_reference_number: not 0xf0}, hold: true}
        or_skip: the SGSN does not authenticate, or has chosen the number that this case uses
      - send: {from: phone, message: Authentication and Ciphering Response, fields: {a_c_reference_number: 0x0f}}
        expect: {message: Attach Accept, silence: 200ms}

  - name: A card that is out of step gets a new challenge
    clause: TS 24.008 §4.7.7.6
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Authentication and Ciphering Request, fields: {autn: any}, hold: true, save: {rand: rand}}
        or_skip: the SGSN sends no UMTS challenge
      - send: {from: phone, message: Authentication and Ciphering Failure}
        expect: {message: Authentication and Ciphering Request, fields: {rand: not $rand}}
      - expect: {at: phone, message: Attach Accept}

  - name: A terminal that refuses the challenge is not attached
    clause: TS 24.008 §4.7.7.6
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Authentication and Ciphering Request, fields: {autn: any}, hold: true}
        or_skip: the SGSN sends no UMTS challenge
      - send: {from: phone, message: Authentication and Ciphering Failure, fields: {cause: MAC failure}, omit: [auts]}
        expect: {message: Attach Accept, silence: 200ms}

  - name: A GMM message of an unknown type leaves the terminal attached
    clause: TS 24.008 §8.4
    steps:
      - call: attach
      - send: {from: phone, message: NAS 63}
      - wait 50ms
      - send: {from: phone, message: Activate PDP Context Request}
        expect: Activate PDP Context Accept

  - name: GMM Status changes nothing, and gets no answer
    clause: TS 24.008 §4.7.10
    steps:
      - call: attach
      - send: {from: phone, message: GMM Status}
        expect: {message: GMM Status | Detach Request, silence: 200ms}

  # Detach

  - name: A detach is accepted
    clause: TS 24.008 §4.7.4.1.2
    steps:
      - call: attach
      - send: {from: phone, message: Detach Request}
        expect: Detach Accept

  - name: A detach for switching off gets no answer
    clause: TS 24.008 §4.7.4.1.2
    steps:
      - call: attach
      - send: {from: phone, message: Detach Request, fields: {detach_type: {power_off: 1}}}
        expect: {message: Detach Accept, silence: 200ms}

  - name: After a detach the traffic stops
    clause: TS 24.008 §4.7.4.1.2
    steps:
      - call: activate and ping
      - send: {from: phone, message: Detach Request}
        expect: Detach Accept
      - send: {from: phone, message: SN-UNITDATA}
        expect: {message: SN-UNITDATA, silence: 200ms}

  - name: A terminal that has detached gets no context
    clause: TS 24.008 §6.1.1
    steps:
      - call: attach
      - send: {from: phone, message: Detach Request}
        expect: Detach Accept
      - send: {from: phone, message: Activate PDP Context Request}
        expect: {message: Activate PDP Context Accept, silence: 200ms}

  - name: An IMSI detach leaves the terminal attached for GPRS
    clause: TS 24.008 §4.7.4.1.3
    steps:
      - call: activate and ping
      - send: {from: phone, message: Detach Request, fields: {detach_type: 2}}
        expect: Detach Accept
      - call: ping

  # Routeing area updates

  - name: A periodic update is accepted
    clause: TS 24.008 §4.7.5.1.3
    steps:
      - call: attach
      - send: {from: phone, message: Routing Area Update Request, fields: {update_type: Periodic updating}}
        expect: {message: Routing Area Update Accept, fields: {rai: $rai}}

  - name: An update from another routeing area is accepted for that area
    clause: TS 24.008 §4.7.5.1.3
    steps:
      - call: attach
      - call: enter another routeing area
      - send: {from: phone, message: Routing Area Update Request}
        expect: {message: Routing Area Update Accept, fields: {rai: $plmn-9-2}, within: 2s}

  - name: After an update the traffic comes in the new cell
    clause: TS 23.060 §6.9.1.2.1
    steps:
      - call: activate and ping
      - call: enter another routeing area
      - send: {from: phone, message: Routing Area Update Request}
        expect: {message: Routing Area Update Accept, within: 2s}
      - call: ping

  - name: An update from an unknown terminal is rejected
    clause: TS 24.008 §4.7.5.1.4
    steps:
      - send: {from: phone, message: Routing Area Update Request, fields: {tlli: 0x807e57ed, old_rai: $plmn-77-77}}
        expect: {message: Routing Area Update Reject, fields: {cause: 9 | 10}}

  - name: A context that the terminal no longer has is ended by an update
    clause: TS 24.008 §4.7.5.1.3
    steps:
      - call: activate and ping
      - send: {from: phone, message: Routing Area Update Request, fields: {update_type: Periodic updating, pdp_context_status: none}}
        expect: Routing Area Update Accept
      - wait 50ms
      - send: {from: phone, message: SN-UNITDATA}
        expect: {message: SN-UNITDATA, silence: 200ms}

  # Sessions

  - name: An activation is accepted, with an address
    clause: TS 24.008 §6.1.3.1.1
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request}
        expect: {message: Activate PDP Context Accept, fields: {pdp_address: 0.0.0.0/0}}

  - name: The answer has the request's transaction identifier, with the flag set
    clause: TS 24.007 §11.2.3.1.3
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request, fields: {ti: 5}}
        expect: {message: Activate PDP Context Accept, fields: {ti: 5, ti_flag: 1}}

  - name: The Accept has a user SAPI, and a QoS without reserved values
    clause: TS 24.008 §10.5.6.5, §10.5.6.9
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request}
        expect:
          message: Activate PDP Context Accept
          fields: {llc_sapi: 3 | 5 | 9 | 11, qos: {delay_class: 1..4, reliability_class: 1..5, peak_throughput: 1..9, precedence_class: 1..3}}

  - name: A ping passes both ways
    clause: TS 23.060 §12.6.1
    steps:
      - call: activate and ping
      - call: ping

  - name: A large packet is put together and cut up again
    clause: TS 44.065 §6.7
    steps:
      - call: activate and ping
      - send: {from: phone, message: SN-UNITDATA, fields: {packet: {data: 1300 bytes}}}
        expect: {fields: {packet: {icmp_type: 0, data: 1300 bytes}}, within: 1s}

  - name: A second context has its own NSAPI
    clause: TS 24.008 §6.1.3.1.1
    steps:
      - call: activate and ping
      - send: {from: phone, message: Activate PDP Context Request, context: second}
        expect: {message: Activate PDP Context Accept, fields: {ti: 1}}
        or_skip: the network takes no second context for one subscriber and APN
      - send: {from: phone, message: SN-UNITDATA, context: second}
        expect: {fields: {nsapi: 6, packet: {icmp_type: 0}}, within: 1s}

  - name: A repeated activation is accepted again
    clause: TS 24.008 §6.1.3.1.5
    steps:
      - call: activate
      - send: {from: phone, message: Activate PDP Context Request}
        expect: Activate PDP Context Accept

  - name: An activation for an unknown PDP type is rejected
    clause: TS 24.008 §6.1.3.1.3
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request, fields: {pdp_address: 0x0199}}
        expect: Activate PDP Context Reject
        or_skip: the SGSN leaves the type to its GGSN, which has taken it

  - name: A deactivation is accepted, and the traffic stops
    clause: TS 24.008 §6.1.3.4.1
    steps:
      - call: activate and ping
      - send: {from: phone, message: Deactivate PDP Context Request}
        expect: {message: Deactivate PDP Context Accept, fields: {ti: 0, ti_flag: 1}}
      - send: {from: phone, message: SN-UNITDATA}
        expect: {message: SN-UNITDATA, silence: 200ms}

  - name: An NSAPI can be used again after its deactivation
    clause: TS 24.008 §6.1.3.4.1
    steps:
      - call: activate
      - send: {from: phone, message: Deactivate PDP Context Request}
        expect: Deactivate PDP Context Accept
      - send: {from: phone, message: Activate PDP Context Request}
        expect: Activate PDP Context Accept

  - name: A modification of an unknown transaction gets SM Status
    clause: TS 24.008 §8.3.2
    steps:
      - call: attach
      - send: {from: phone, message: Modify PDP Context Request, fields: {ti: 4}}
        expect: {message: SM Status, fields: {ti: 4, cause: 81 | 97}, within: 1s}

  - name: A modification by the terminal is answered
    clause: TS 24.008 §6.1.3.3.2
    steps:
      - call: activate
      - send: {from: phone, message: Modify PDP Context Request}
        expect: {message: Modify PDP Context Accept | Modify PDP Context Reject | SM Status, within: 1s}

  # Towards another SGSN

  - name: An Echo Request is answered, with the restart counter
    clause: TS 29.060 §7.2.2
    steps:
      - send: {from: neighbour, to: sgsn1, message: Echo Request}
        expect: {fields: {recovery: any}, within: 1s}

  - name: A packet for an unknown tunnel gets an Error Indication
    clause: TS 29.281 §7.3.1
    steps:
      - send: {from: neighbour, to: sgsn1, message: G-PDU, fields: {teid: 0x7e57dead}}
        expect: {message: Error Indication, fields: {teid_data_i: 0x7e57dead}, within: 1s}

  - name: Another SGSN learns the IMSI behind a P-TMSI
    clause: TS 29.060 §7.5.1
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Attach Accept, save: {p_tmsi: p_tmsi, rai: rai, signature: p_tmsi_signature}}
        or_skip: the SGSN gives no P-TMSI signature
      - wait 20ms
      - send: {from: neighbour, message: Identification Request, fields: {rai: $rai, p_tmsi: $p_tmsi, p_tmsi_signature: $signature}}
        expect: {fields: {cause: 128, imsi: $imsi}, within: 1s}

  - name: The contexts of an unknown terminal are not handed over
    clause: TS 29.060 §7.5.4
    steps:
      - send: {from: neighbour, message: SGSN Context Request, fields: {tlli: 0x807e57ed}}
        expect: {within: 1s}
        or_skip: the SGSN does not hand terminals over
      - send: {from: neighbour, message: SGSN Context Request, fields: {tlli: 0x807e57ed}}
        expect: {fields: {cause: 194}, absent: [mm_context]}

  # With the suite as the GGSN

  - name: The Create has the subscriber, the APN and the terminal's NSAPI
    clause: TS 29.060 §7.3.1
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request, fields: {nsapi: 9}}
        expect:
          at: far_ggsn
          message: Create PDP Context Request
          fields: {teid: 0, imsi: $imsi, apn: $apn, nsapi: 9, selection_mode: any, end_user_address: ipv4, qos_profile: any, gsn_address#2: any}
      - expect: {at: phone, message: Activate PDP Context Accept}

  - name: The terminal gets the GGSN's address, and its packets go in the GGSN's tunnel
    clause: TS 23.060 §9.2.2.1
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request}
        expect: {at: far_ggsn, message: Create PDP Context Request, hold: true}
      - send: {from: far_ggsn, message: Create PDP Context Response, fields: {end_user_address: 10.99.0.7, teid_data_i: 0x7e570001}}
        expect: {at: phone, message: Activate PDP Context Accept, fields: {pdp_address: 10.99.0.7}}
      - send: {from: phone, message: SN-UNITDATA}
        expect: {at: far_ggsn, message: G-PDU, fields: {teid: 0x7e570001, packet: {src: 10.99.0.7}}, within: 1s}

  - name: Configuration options pass in both directions
    clause: TS 23.060 §9.2.2.1
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request, fields: {protocol_configuration_options: {dns: ""}}}
        expect: {at: far_ggsn, message: Create PDP Context Request, fields: {protocol_configuration_options: {dns: ""}}, hold: true}
      - send: {from: far_ggsn, message: Create PDP Context Response, fields: {protocol_configuration_options: {dns: 10.99.0.53}}}
        expect: {at: phone, message: Activate PDP Context Accept, fields: {protocol_configuration_options: {dns: 10.99.0.53}}}

  - name: A GGSN's refusal reaches the terminal
    clause: TS 24.008 §6.1.3.1.3
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request}
        expect: {at: far_ggsn, message: Create PDP Context Request, hold: true}
      - send:
          from: far_ggsn
          message: Create PDP Context Response
          fields: {cause: Missing or unknown APN}
          omit: [teid_data_i, teid_control_plane, end_user_address, gsn_address, charging_id, reordering_required, qos_profile]
        expect: {at: phone, message: Activate PDP Context Reject}

  - name: A deactivation deletes the context at the GGSN
    clause: TS 23.060 §9.2.4.1
    steps:
      - call: activate at our GGSN
      - send: {from: phone, message: Deactivate PDP Context Request}
        expect: {at: far_ggsn, message: Delete PDP Context Request, fields: {teid: not 0, nsapi: 5}, within: 1s}

  - name: A detach deletes the context at the GGSN
    clause: TS 23.060 §6.6.1
    steps:
      - call: activate at our GGSN
      - send: {from: phone, message: Detach Request}
        expect: {at: far_ggsn, message: Delete PDP Context Request, fields: {nsapi: 5}, within: 1s}

  - name: A Delete from the GGSN deactivates the terminal's context
    clause: TS 23.060 §9.2.4.3
    steps:
      - call: activate at our GGSN
      - send: {from: far_ggsn, message: Delete PDP Context Request}
        expect: {fields: {cause: 128}}
      - expect: {at: phone, message: Deactivate PDP Context Request, within: 1s}

  - name: An Error Indication from the GGSN deactivates the terminal's context
    clause: TS 23.060 §13.8.2
    steps:
      - call: activate at our GGSN
      - send: {from: far_ggsn, message: Error Indication}
        expect: {at: phone, message: Deactivate PDP Context Request, within: 1s}

  - name: A Delete of an unknown context gets Non-existent
    clause: TS 29.060 §7.3.6
    steps:
      - send: {from: far_ggsn, message: Delete PDP Context Request, fields: {teid: 0x7e57dead}}
        expect: {fields: {cause: 192}, within: 1s}

  # With the suite as the HLR

  - name: An attach registers the subscriber at the HLR
    clause: TS 23.060 §6.5.3
    steps:
      - call: attach
      - expect: {at: far_hlr, message: UpdateLocation Request, fields: {imsi: $imsi}, within: 1s}

  - name: The HLR's refusal of a subscriber reaches the terminal
    clause: TS 23.060 §6.5.3
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {at: far_hlr, message: UpdateLocation Request, hold: true}
      - send: {from: far_hlr, message: UpdateLocation Error, fields: {cause: GPRS services not allowed}}
        expect: {at: phone, message: Attach Reject | Detach Request, within: 1s}

  - name: A subscription that is withdrawn detaches the terminal
    clause: TS 23.060 §6.6.2.2
    steps:
      - call: attach
      - send: {from: far_hlr, message: LocationCancel Request}
        expect: LocationCancel Result
      - expect: {at: phone, message: Detach Request, within: 1s}

  # Timers

  - name: An Attach Accept that is not confirmed is sent again
    clause: TS 24.008 §4.7.3.1.6
    slow: true
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Attach Accept, hold: true, save: {p_tmsi: p_tmsi}}
      - expect: {at: phone, message: Attach Accept, fields: {p_tmsi: $p_tmsi}, at_least: 4s, within: 8s}

  - name: A challenge that is not answered is sent again
    clause: TS 24.008 §4.7.7.6
    slow: true
    steps:
      - send: {from: phone, message: Attach Request}
        expect: {message: Authentication and Ciphering Request, hold: true}
        or_skip: the SGSN does not authenticate
      - expect: {at: phone, message: Authentication and Ciphering Request, at_least: 4s, within: 8s}

  - name: A Create that is not answered is sent again with the same number
    clause: TS 29.060 §7.6
    slow: true
    steps:
      - call: attach
      - send: {from: phone, message: Activate PDP Context Request}
        expect: {at: far_ggsn, message: Create PDP Context Request, hold: true, save: {number: sequence_number}}
      - expect: {at: far_ggsn, message: Create PDP Context Request, fields: {sequence_number: $number}, within: 30s}

  - name: A terminal in STANDBY is paged for a packet, and then gets it
    clause: TS 23.060 §8.1.4
    slow: true
    steps:
      - call: activate at our GGSN
      - wait 50s # the READY timer's default is 44 s
      - send: {from: far_ggsn, message: G-PDU}
        expect: {at: phone, message: PAGING-PS, fields: {imsi: $imsi}}
        or_skip: the SGSN has not paged, so its READY timer may be longer than 44 s
      - expect: {at: phone, message: SN-UNITDATA}
