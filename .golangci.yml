version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - testifylint
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules: # the layers of docs/architecture.md
        wire: # codecs, and the contracts on which all stands
          files: ["**/internal/wire/**", "**/gsm/*.go", "**/gtp/*.go", "**/node/*.go", "**/scheme/*.go", "**/pcap/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/plmn/plmn/gsm
            - github.com/plmn/plmn/node
            - github.com/plmn/plmn/internal/wire/
            - github.com/plmn/plmn/gtp
            - github.com/plmn/plmn/scheme
            - github.com/plmn/plmn/internal/idmap
          deny:
            - {pkg: github.com/plmn/plmn, desc: imports point down the layers}
        nodes: # no node imports another, or anything that runs it
          files: ["**/sgsn/*.go", "**/ggsn/*.go", "**/hlr/*.go", "**/vs/*.go", "**/mt/*.go", "**/internal/bss/*.go", "**/internal/mac/*.go", "**/internal/database/*.go", "**/internal/rival/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/plmn/plmn/gsm
            - github.com/plmn/plmn/node
            - github.com/plmn/plmn/internal/wire/
            - github.com/plmn/plmn/gtp
            - github.com/plmn/plmn/scheme
            - github.com/plmn/plmn/internal/mac
            - github.com/plmn/plmn/internal/idmap
            - github.com/plmn/plmn/internal/disk/textfile
          deny:
            - {pkg: github.com/plmn/plmn, desc: imports point down the layers}
        drivers-and-peer: # these know no node
          files: ["**/internal/driver/**", "**/internal/peer/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/plmn/plmn/gsm
            - github.com/plmn/plmn/node
            - github.com/plmn/plmn/internal/wire/
            - github.com/plmn/plmn/gtp
            - github.com/plmn/plmn/internal/driver
            - github.com/plmn/plmn/internal/peer
          deny:
            - {pkg: github.com/plmn/plmn, desc: imports point down the layers}
        disk: # it stores what the nodes declare
          files: ["**/internal/disk/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/plmn/plmn/gsm
            - github.com/plmn/plmn/node
            - github.com/plmn/plmn/internal/wire/
            - github.com/plmn/plmn/scheme
            - github.com/plmn/plmn/hlr
            - github.com/plmn/plmn/internal/disk/
          deny:
            - {pkg: github.com/plmn/plmn, desc: imports point down the layers}
        lab: # it does not know the commands
          files: ["**/internal/lab/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/plmn/plmn/internal/tool/, desc: imports point down the layers}
            - {pkg: github.com/plmn/plmn/cmd/, desc: imports point down the layers}
    misspell:
      ignore-rules: [routeing] # the standards' spelling
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
