# The suite of `plmn check ggsn`. It is an ordinary scenario, so `plmn run` plays it too.
# It sends bad messages, and is for a node that you run.
version: 1
network:
  external: [ggsn, hlr, db, vs, sgsn, bss]
  ggsn: 127.0.0.2
peers:
  - {name: tester, as: sgsn, obliging: true}
  - {name: other, as: sgsn, obliging: true, optional: true}
values:
  imsi: 001010000000900
  other_imsi: 001010000000901
  apn: internet
  apn_in_capitals: INTERNET
  gateway: 10.45.0.1 # any address behind the GGSN that answers pings

routines:
  create:
    - send: {from: tester, message: Create PDP Context Request, save: {our_data: teid_data_i, our_control: teid_control_plane}}
      expect:
        fields: {cause: 128}
        save: {their_data: teid_data_i, their_control: teid_control_plane, address: end_user_address}
  ping:
    - send: {from: tester, message: G-PDU}
      expect: {fields: {teid: $our_data, packet: {src: $gateway, dst: $address, icmp_type: 0}}, within: 1s}
  create and ping:
    - call: create
    - send: {from: tester, message: G-PDU}
      expect: {fields: {packet: {icmp_type: 0}}, within: 1s}
      or_skip: no ping is answered; name an address that answers with --gateway
  still answers:
    - send: {from: tester, message: Echo Request}
      expect: Echo Response

steps:
  - say: Is the GGSN there?
    send: {from: tester, message: Echo Request}
    expect: {message: Echo Response, within: 3s}

cases:
  # Paths

  - name: An Echo Response has the restart counter
    clause: TS 29.060 §7.2.2
    steps:
      - send: {from: tester, message: Echo Request}
        expect: {fields: {recovery: any}}

  - name: An Echo Response has TEID 0 and the request's sequence number
    clause: TS 29.060 §8.2
    steps:
      - send: {from: tester, message: Echo Request, fields: {sequence_number: 65535}}
        expect: {fields: {teid: 0, sequence_number: 65535}}

  - name: The restart counter stays the same while the node runs
    clause: TS 29.060 §7.7.11
    steps:
      - send: {from: tester, message: Echo Request}
        expect: {save: {restarts: recovery}}
      - send: {from: tester, message: Echo Request}
        expect: {fields: {recovery: $restarts}}

  - name: An Echo Request on the user plane is answered there
    clause: TS 29.281 §7.2.1
    steps:
      - send: {from: tester, message: Echo Request, fields: {udp_port: 2152}}
        expect: {fields: {udp_port: 2152, recovery: any}}

  - name: An Echo Request with a private extension is answered
    clause: TS 29.060 §7.2.1
    steps:
      - send: {from: tester, message: Echo Request, fields: {private_extension: 0x7ed901}}
        expect: Echo Response

  - name: A retransmitted Echo Request is answered again
    clause: TS 29.060 §7.6
    steps:
      - call: still answers
      - send: {from: tester, again: true}
        expect: Echo Response

  - name: A message of an unknown version gets Version Not Supported
    clause: TS 29.060 §11.1.1
    steps:
      - send: {from: tester, message: Echo Request, raw: f2 01 0004 00000000 0001 0000}
        expect: {message: Version Not Supported, within: 1s}

  - name: A message that is shorter than its header is discarded
    clause: TS 29.060 §11.1.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, raw: 32 10 0004 00}
        expect: {silence: 200ms}
      - call: still answers

  - name: A message of an unknown type is discarded
    clause: TS 29.060 §11.1.3
    steps:
      - send: {from: tester, message: GTP 200}
        expect: {silence: 200ms}
      - call: still answers

  - name: A response to no request is discarded
    clause: TS 29.060 §11.1.4
    steps:
      - send: {from: tester, message: Delete PDP Context Response}
        expect: {silence: 200ms}
      - call: still answers

  # Create

  - name: A Create for a dynamic IPv4 address gets one
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {fields: {cause: 128, end_user_address: 0.0.0.0/0}}

  - name: The response to a Create goes to the SGSN's control TEID
    clause: TS 29.060 §8.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, save: {our_control: teid_control_plane}}
        expect: {fields: {teid: $our_control}}

  - name: An accepted Create names both of the GGSN's tunnels
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {fields: {cause: 128, teid_data_i: any, teid_control_plane: not 0}}

  - name: An accepted Create names the GGSN's address for each plane
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {fields: {cause: 128, gsn_address: any, gsn_address#2: any}}

  - name: An accepted Create has a charging ID
    clause: TS 29.060 §7.3.2, §7.7.26
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {fields: {cause: 128, charging_id: not 0}}

  - name: An accepted Create says whether reordering is required
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {fields: {cause: 128, reordering_required: any}}

  - name: An accepted Create has a QoS, and none above the one asked for
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {qos_profile: {peak_throughput: 3}}}
        expect: {fields: {cause: 128, qos_profile: {peak_throughput: ..3}}}

  - name: A QoS of release 97 is accepted
    clause: TS 29.060 §7.7.34
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {qos_profile: 0x0223721f}}
        expect: {fields: {cause: 128}}

  - name: Two subscribers get different addresses and tunnels
    clause: TS 29.060 §7.3.2, §8.1
    steps:
      - call: create
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi}}
        expect: {fields: {cause: 128, end_user_address: not $address, teid_data_i: not $their_data}}

  - name: Two contexts get different charging IDs
    clause: TS 29.060 §7.7.26
    steps:
      - send: {from: tester, message: Create PDP Context Request}
        expect: {save: {first: charging_id}}
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi}}
        expect: {fields: {charging_id: not $first}}

  - name: A retransmitted Create gets the same answer
    clause: TS 29.060 §7.6
    steps:
      - call: create
      - send: {from: tester, again: true}
        expect:
          message: Create PDP Context Response
          fields: {cause: 128, teid_data_i: $their_data, teid_control_plane: $their_control, end_user_address: $address}

  - name: A new Create for the same subscriber and NSAPI takes the old context's place
    clause: TS 29.060 §7.3.1
    steps:
      - call: create and ping
      - call: create
      - call: ping

  - name: A second NSAPI of one subscriber is a context of its own
    clause: TS 29.060 §7.3.1
    steps:
      - call: create and ping
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {nsapi: 6, teid: $their_control}}
        expect: {fields: {cause: 128, teid_data_i: not $their_data}}
        or_skip: the GGSN takes no second context for one subscriber and APN
      - call: ping

  - name: An APN in capitals is the same APN
    clause: TS 23.003 §9.1
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {apn: $apn_in_capitals}}
        expect: {fields: {cause: 128}}

  - name: A Create for an unknown APN is refused with that cause
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {apn: no-such-apn.invalid}}
        expect: {fields: {cause: not 128}}
        or_skip: the GGSN serves any APN
      - send: {from: tester, message: Create PDP Context Request, fields: {apn: no-such-apn.invalid}}
        expect: {fields: {cause: 219 | 222}}

  - name: A refusal names no tunnel and no address
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [nsapi]}
        expect: {fields: {cause: 192..}, absent: [teid_data_i, teid_control_plane, end_user_address, charging_id]}

  - name: A Create for an unknown PDP type is refused with that cause
    clause: TS 29.060 §7.3.2
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {end_user_address: 0xf199}}
        expect: {fields: {cause: 220 | 201}}

  - name: A Create without an NSAPI is refused
    clause: TS 29.060 §11.1.5
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [nsapi]}
        expect: {fields: {cause: 202}}

  - name: A Create without a data TEID is refused
    clause: TS 29.060 §11.1.5
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [teid_data_i]}
        expect: {fields: {cause: 202}}

  - name: A Create without the SGSN's address for user traffic is refused
    clause: TS 29.060 §11.1.5
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [gsn_address#2]}
        expect: {fields: {cause: 202}}

  - name: A Create without a QoS is refused
    clause: TS 29.060 §11.1.5
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [qos_profile]}
        expect: {fields: {cause: 202}}

  - name: A first Create without an End User Address is refused
    clause: TS 29.060 §7.3.1, §11.1.5
    steps:
      - send: {from: tester, message: Create PDP Context Request, omit: [end_user_address]}
        expect: {fields: {cause: 202 | 220}}

  - name: A Create whose GSN Address has a wrong length is refused
    clause: TS 29.060 §11.1.6
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {gsn_address#2: 0x7f0000}}
        expect: {fields: {cause: 201 | 193}}

  - name: An unknown element with a length is passed over
    clause: TS 29.060 §11.1.9
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {237: 0x010203}}
        expect: {fields: {cause: 128}}

  - name: An unknown element without a length makes the message invalid
    clause: TS 29.060 §11.1.9
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {100: 0x01}}
        expect: {fields: {cause: 193}, within: 1s}

  - name: A known element that does not belong in a Create is passed over
    clause: TS 29.060 §11.1.11
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {tlli: 0xc0000001}}
        expect: {fields: {cause: 128}}

  - name: Of an element that is repeated, the first counts
    clause: TS 29.060 §11.1.12
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {apn: [$apn, no-such-apn.invalid]}}
        expect: {fields: {cause: 128}}

  - name: An optional element with a wrong length counts as absent
    clause: TS 29.060 §11.1.13
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {ms_time_zone: 0x01}}
        expect: {fields: {cause: 128 | 203}}

  - name: A Create with location, equipment and a private extension is accepted
    clause: TS 29.060 §7.3.1
    steps:
      - send:
          from: tester
          message: Create PDP Context Request
          fields:
            rai: 001-01-9-1
            charging_characteristics: 0x0800
            rat_type: GERAN
            user_location_information: {type: CGI, plmn: 001-01, lac: 9, ci: 901}
            ms_time_zone: 0x0000
            imei_sv: 0010000000000001
            private_extension: 0x7ed901
        expect: {fields: {cause: 128}}

  - name: An unknown extension header that need not be understood is passed over
    clause: TS 29.060 §6.1
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {extension_header: 0x3f0000}}
        expect: {fields: {cause: 128}, within: 1s}

  - name: An unknown extension header that must be understood is refused
    clause: TS 29.060 §6.1
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {extension_header: 0xff0000}}
        expect: {fields: {cause: 214}, within: 1s}
      - expect: {at: tester, message: Supported Extension Headers Notification, within: 1s}

  - name: A DNS server that is asked for in a container comes in one
    clause: TS 24.008 §10.5.6.3
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {protocol_configuration_options: {dns: ""}}}
        expect: {fields: {cause: 128, protocol_configuration_options: {dns: 0.0.0.0/0}}}
        or_skip: the GGSN names no DNS server this way

  - name: The answer to IPCP has the request's identifier
    clause: TS 29.061 §11.2.1.2
    steps:
      - send: &ipcp
          from: tester
          message: Create PDP Context Request
          fields: {protocol_configuration_options: {ipcp: {identifier: 77, options: {primary_dns: 0.0.0.0}}}}
        expect: {fields: {protocol_configuration_options: {ipcp: any}}}
        or_skip: the GGSN does not speak IPCP
      - send: *ipcp
        expect: {fields: {cause: 128, protocol_configuration_options: {ipcp: {identifier: 77, code: 2..4}}}}

  - name: An IPv6 context gets a router advertisement with a prefix
    clause: TS 29.061 §11.2.1.3
    steps:
      - send: {from: tester, message: Create PDP Context Request, fields: {end_user_address: ipv6}}
        expect: {fields: {cause: 128}}
        or_skip: the APN has no IPv6
      - send: {from: tester, message: G-PDU}
        expect: {fields: {packet: {src: "fe80::/10", icmp_type: Router advertisement, prefix: any}}}

  - name: A dual-stack Create that is accepted gets an address
    clause: TS 29.060 §7.3.1
    steps:
      - send: &dual {from: tester, message: Create PDP Context Request, fields: {end_user_address: ipv4v6, common_flags: 0x80}}
        expect: {fields: {cause: 128..130}}
        or_skip: the GGSN does not take the type IPv4v6
      - send: *dual
        expect: {fields: {end_user_address: "0.0.0.0/0 | ::/0"}}

  # User traffic

  - name: A new tunnel takes packets
    clause: TS 29.281 §7.3.1
    steps:
      - call: create
      - send: {from: tester, message: G-PDU}
        expect: {message: Error Indication, silence: 200ms}

  - name: The reply to a ping comes in the SGSN's tunnel
    clause: TS 29.281 §5.1
    steps:
      - call: create and ping
      - call: ping

  - name: A large packet passes whole, both ways
    clause: TS 23.060 §9.3
    steps:
      - call: create and ping
      - send: {from: tester, message: G-PDU, fields: {packet: {data: 1300 bytes}}}
        expect: {fields: {packet: {icmp_type: 0, data: 1300 bytes}}, within: 1s}

  - name: A packet with a sequence number passes
    clause: TS 29.281 §5.1
    steps:
      - call: create and ping
      - send: {from: tester, message: G-PDU, fields: {sequence_number: 1}}
        expect: {fields: {packet: {icmp_type: 0}}, within: 1s}

  - name: Each subscriber's packets come in its own tunnel
    clause: TS 29.281 §4.2
    steps:
      - call: create and ping
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi}, save: {second: teid_data_i}}
        expect: {fields: {cause: 128}}
      - send: {from: tester, message: G-PDU, context: second}
        expect: {fields: {teid: $second, packet: {icmp_type: 0}}, within: 1s}
      - call: ping

  - name: Packets go to the SGSN's address for user traffic
    clause: TS 29.060 §7.3.1
    steps:
      - call: create and ping
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi, gsn_address#2: $other}}
        expect: {fields: {cause: 128}, save: {their_data: teid_data_i, address: end_user_address}}
      - send: {from: other, message: G-PDU, fields: {teid: $their_data, packet: {src: $address, dst: $gateway}}}
        expect: {fields: {packet: {icmp_type: 0}}, within: 1s}

  - name: A packet for an unknown tunnel gets an Error Indication that names it
    clause: TS 29.281 §7.3.1
    steps:
      - send: {from: tester, message: G-PDU, fields: {teid: 0x7e57dead}}
        expect: {message: Error Indication, fields: {teid: 0, teid_data_i: 0x7e57dead, gsn_address: any, udp_port: 2152}, within: 1s}

  - name: An Error Indication from the SGSN ends the context
    clause: TS 23.060 §13.8.3
    steps:
      - call: create
      - send: {from: tester, message: Error Indication}
      - wait 200ms
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {cause: 192}}

  # Update

  - name: An Update is accepted, with the QoS
    clause: TS 29.060 §7.3.4
    steps:
      - call: create
      - send: {from: tester, message: Update PDP Context Request}
        expect: {fields: {teid: $our_control, cause: 128, qos_profile: any}}

  - name: After an Update the traffic comes in the new tunnel
    clause: TS 29.060 §7.3.3
    steps:
      - call: create and ping
      - send: {from: tester, message: Update PDP Context Request, fields: {teid_data_i: 0x7e570001}, save: {our_data: teid_data_i}}
        expect: {fields: {cause: 128}}
      - call: ping

  - name: After an Update from another SGSN the traffic goes there, and only there
    clause: TS 23.060 §6.9.1.2.2
    steps:
      - call: create and ping
      - send: {from: other, message: Update PDP Context Request, fields: {teid: $their_control}, save: {moved: teid_data_i}}
        expect: {fields: {cause: 128}}
      - send: {from: other, message: G-PDU, fields: {teid: $their_data, packet: {src: $address, dst: $gateway}}}
        expect: {fields: {teid: $moved, packet: {icmp_type: 0}}, within: 1s}
      - expect: {at: tester, message: G-PDU, silence: 100ms}

  - name: After an Update the signalling goes to the new control TEID
    clause: TS 29.060 §7.3.3
    steps:
      - call: create
      - send: {from: tester, message: Update PDP Context Request, fields: {teid_control_plane: 0x7e570002}}
        expect: {fields: {cause: 128}}
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {teid: 0x7e570002, cause: 128}}

  - name: An Update of an unknown context gets Non-existent, with TEID 0
    clause: TS 29.060 §7.3.4, §8.2
    steps:
      - send: {from: tester, message: Update PDP Context Request, fields: {teid: 0x7e57dead}, omit: [teid_control_plane]}
        expect: {fields: {cause: 192, teid: 0}}

  - name: An Update without an NSAPI is refused
    clause: TS 29.060 §11.1.5
    steps:
      - call: create
      - send: {from: tester, message: Update PDP Context Request, omit: [nsapi]}
        expect: {fields: {cause: 202}}

  - name: An Update without a QoS is refused, and moves nothing
    clause: TS 29.060 §11.1.5
    steps:
      - call: create and ping
      - send: {from: tester, message: Update PDP Context Request, fields: {teid_data_i: 0x7e570003}, omit: [qos_profile]}
        expect: {fields: {cause: 202}}
      - call: ping

  # Delete

  - name: A Delete is accepted
    clause: TS 29.060 §7.3.6
    steps:
      - call: create
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {teid: $our_control, cause: 128}}

  - name: After a Delete the traffic stops
    clause: TS 23.060 §9.2.4.1
    steps:
      - call: create and ping
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {cause: 128}}
      - send: {from: tester, message: G-PDU}
        expect: {message: G-PDU, silence: 200ms}

  - name: A second Delete gets Non-existent
    clause: TS 29.060 §7.3.6
    steps:
      - call: create
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {cause: 128}}
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {cause: 192}}

  - name: A retransmitted Delete gets the same answer
    clause: TS 29.060 §7.6
    steps:
      - call: create
      - send: {from: tester, message: Delete PDP Context Request}
        expect: {fields: {cause: 128}}
      - send: {from: tester, again: true}
        expect: {message: Delete PDP Context Response, fields: {cause: 128}}

  - name: A Delete of an unknown context gets Non-existent, with TEID 0
    clause: TS 29.060 §7.3.6, §8.2
    steps:
      - send: {from: tester, message: Delete PDP Context Request, fields: {teid: 0x7e57dead}}
        expect: {fields: {cause: 192, teid: 0}}

  - name: A Delete without an NSAPI is refused, and the context stays
    clause: TS 29.060 §11.1.5
    steps:
      - call: create and ping
      - send: {from: tester, message: Delete PDP Context Request, omit: [nsapi]}
        expect: {fields: {cause: 202}}
      - call: ping

  - name: A Delete leaves another subscriber's context alone
    clause: TS 29.060 §7.3.5
    steps:
      - call: create and ping
      - send: {from: tester, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi}}
        expect: {fields: {cause: 128}}
      - send: {from: tester, message: Delete PDP Context Request, context: second}
        expect: {fields: {cause: 128}}
      - call: ping

  # Restarts and timers

  - name: An SGSN that has restarted loses its contexts
    clause: TS 29.060 §7.3.1
    steps:
      - send: {from: other, message: Create PDP Context Request, fields: {recovery: 1}}
        expect: {fields: {cause: 128}, save: {their_data: teid_data_i}}
      - send: {from: other, message: Create PDP Context Request, context: second, fields: {imsi: $other_imsi, recovery: 2}}
        expect: {fields: {cause: 128}}
      - send: {from: other, message: Delete PDP Context Request, context: second}
        expect: {fields: {cause: 128}}
      - send: {from: other, message: Delete PDP Context Request}
        expect: {fields: {cause: 192}}

  - name: A path is tested no more often than once a minute
    clause: TS 29.060 §7.2.1
    slow: true
    steps:
      - call: create
      - expect: {at: tester, message: Echo Request, within: 70s}
        or_skip: the GGSN sends no Echo Request
      - expect: {at: tester, message: Echo Request, fields: {udp_port: 2123}, silence: 58s}
