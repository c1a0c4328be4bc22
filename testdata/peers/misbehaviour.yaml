# Nodes refuse, ignore and delay on request, for one subscriber or for some requests.
terminals: [alice, bob]
steps:
  - hlr refuse auth Network failure for alice times 1
  - {do: alice attach, expect: {error: maybe}}
  - {do: hlr count misbehaviour / auth, expect: 1}
  - ggsn refuse create 219 for bob
  - {do: bob attach, expect: {error: Missing or unknown APN}}
  - alice attach
  - heal
  - sgsn1 refuse activate Operator Determined Barring times 1
  - {do: bob activate internet, expect: {error: Barring}}
  - ggsn ignore create times 1
  - {do: bob activate internet, expect: {at_least: 2s}}
  - ggsn delay delete 2s for 001010000000002
  - {do: bob deactivate internet, expect: {at_least: 2s}}
  - sgsn delay detach 1s
  - {do: bob detach, expect: {at_least: 1s}}
  - sgsn1 refuse attach Illegal MS for bob
  - {do: bob attach, expect: {error: Illegal MS}}
  - bss1 radio gprs latency 400ms
  - {do: alice ping 10.45.0.1, expect: {at_least: 800ms}}
  - bss1 radio ideal
  - fault sgsn1 ggsn delay 100ms
  - {do: alice ping 10.45.0.1, expect: {at_least: 200ms, within: 300ms}}
  - heal
  - sgsn2 refuse rau Network failure for alice times 1
  - {do: alice move 3, expect: {error: maybe}}
  - {do: sgsn2 count routeing area update / Network failure (17), expect: 1}
