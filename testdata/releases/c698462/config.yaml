# A network, for `plmn up --config FILE`. Every process that runs a part of it reads the same file.
# All keys are optional, and those that are not commented out have their default values.
version: 1

plmn: 001-01

# Where the nodes listen. To swap one for another program, give its address and do not start ours.
ggsn: 127.0.0.2
hlr: 127.0.0.3
vs: 127.0.0.4
db: 127.0.0.5
sgsns: [127.0.1.1, 127.0.1.2]
cells:
  - {address: 127.0.2.1, sgsn: 1}
  - {address: 127.0.2.2, sgsn: 1}
  - {address: 127.0.2.3, sgsn: 2}
  - {address: 127.0.2.4, sgsn: 2}

radio: ideal  # or gprs, or rlc for real radio blocks, or {link: rlc, slots: 4, coding: 2, loss: 1%}
# gb: ip-sns
# ciphering: [gea3, gea4]

apns:
  - name: internet
    pool: 10.45.0.0/16
    # pool6: 2001:db8::/48
    # dns: [10.45.0.1]
    # static: {001010000000001: 10.45.9.9}
    # logins: {staff: secret}

# Subscribers beside the 1,000 test ones. Keys that are left out are the test keys.
# subscribers:
#   - {imsi: 001019000000001, count: 10, apns: [internet], qos: interactive 64/128}

ready_timer: 44s
periodic_timer: 54m

scheme: vs
lease: 10s
