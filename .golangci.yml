version: "2"
run:
  build-tags: [e2e, slow, signed, vectors, arm_emulation]
  timeout: 10m
  allow-parallel-runners: true
linters:
  default: standard
  enable: [copyloopvar, depguard, durationcheck, errorlint, forbidigo, nilnesserr, revive, unconvert, usestdlibvars, wastedassign]
  exclusions:
    presets: [std-error-handling]
    rules:
      - {linters: [forbidigo], path-except: ^cmd/}
      - {linters: [forbidigo], path: _test\.go$}
  settings:
    revive:
      rules:
        - name: package-comments
        - name: exported
          arguments: [disable-stuttering-check]
    # What an import cannot show: a command that goes around agent/client. This applies to cmd/ alone.
    forbidigo:
      forbid:
        - {pattern: '^http\.(Client|DefaultClient|Get|Head|NewRequest\w*|Post\w*)$', msg: commands reach an agent through agent/client}
        - {pattern: '^snapops\.Open$', msg: commands change snaps through an agent}
    depguard:
      rules:
        # Imports point one way: cmd, then agent, then snapops, discovery and web, and last the top-level internal.
        agent:
          files: ["**/agent/**"]
          deny:
            - {pkg: webdm/cmd, desc: the agent knows no command}
        beneath-agent:
          files: ["**/snapops/**", "**/discovery/**", "**/web/**", "!**/e2e/**"]
          deny:
            - {pkg: webdm/agent, desc: only commands and the agent itself import the agent}
            - {pkg: webdm/cmd, desc: nothing imports the commands}
        shared-helpers:
          files: ["${base-path}/internal/**"]
          list-mode: lax
          allow: [webdm/internal/, webdm/docs$]
          deny:
            - {pkg: webdm/, desc: a shared helper stands on nothing of ours}
        commands:
          files: ["**/cmd/**", "!$test"]
          list-mode: lax
          allow: [webdm/agent/client$, webdm/agent/fleetadmin$]
          deny:
            - {pkg: webdm/agent/, desc: commands reach an agent through agent/client}
            - {pkg: go.etcd.io/bbolt, desc: commands do not open the agent's stores}
        servers:
          files: ["**/agent/*.go", "**/agent/internal/**", "!**/agent/internal/agenttest/**", "!$test"]
          deny:
            - {pkg: webdm/agent/client, desc: servers take their types from agent/internal/api}
        client:
          files: ["**/agent/client/**", "**/agent/internal/api/**"]
          list-mode: lax
          allow: [webdm/agent/internal/api$, webdm/agent/internal/unixfs$]
          deny:
            - {pkg: webdm/agent, desc: the client and the wire types stand on no server code}
        platform:
          files: ["**/agent/internal/platform/**", "!$test"]
          deny:
            - {pkg: webdm/agent/internal/services, desc: the platform knows no service}
            - {pkg: webdm/snapops$, desc: the platform knows nothing of snaps}
        # No service imports another. One that has packages beneath it gets a rule that lets it import those.
        services:
          files: ["**/services/**", "!$test", "!**/services/backup/**", "!**/services/data/**", "!**/services/feed/**", "!**/services/fleet/**", "!**/services/pinning/**", "!**/services/underlay/**"]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-backup:
          files: ["**/services/backup/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/backup$, webdm/agent/internal/services/backup/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-data:
          files: ["**/services/data/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/data$, webdm/agent/internal/services/data/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-feed:
          files: ["**/services/feed/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/feed$, webdm/agent/internal/services/feed/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-fleet:
          files: ["**/services/fleet/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/fleet$, webdm/agent/internal/services/fleet/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-pinning:
          files: ["**/services/pinning/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/pinning$, webdm/agent/internal/services/pinning/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        service-underlay:
          files: ["**/services/underlay/**"]
          list-mode: lax
          allow: [webdm/agent/internal/services/underlay$, webdm/agent/internal/services/underlay/]
          deny:
            - {pkg: webdm/agent/internal/services/, desc: no service imports another}
        # Only the client of snapd speaks HTTP.
        snapops:
          files: ["**/snapops/**", "!**/snapops/internal/snapd/**", "!$test"]
          deny:
            - {pkg: net/http, desc: snapops knows no HTTP server}
            - {pkg: github.com/gorilla/mux, desc: snapops knows no HTTP server}
        snapops-parts:
          files: ["**/snapops/internal/**"]
          deny:
            - {pkg: webdm/snapops$, desc: no part knows the Manager}
        snapops-plan:
          files: ["**/snapops/internal/plan/**", "!$test"]
          deny:
            - {pkg: os$, desc: planning is pure}
            - {pkg: os/, desc: planning is pure}
            - {pkg: net$, desc: planning is pure}
            - {pkg: net/, desc: planning is pure}
            - {pkg: syscall, desc: planning is pure}
            - {pkg: webdm/snapops/internal/builtin, desc: planning knows engines only by their interface}
            - {pkg: webdm/snapops/internal/snapd, desc: planning knows engines only by their interface}
            - {pkg: webdm/snapops/internal/systemd, desc: planning knows engines only by their interface}
        binary:
          files: ["$all", "!$test", "!**/agent/internal/agenttest/**", "!**/internal/openapitest/**", "!**/e2e/**"]
          deny:
            - {pkg: github.com/getkin/kin-openapi, desc: it is for tests and stays out of the binary}
            - {pkg: webdm/internal/openapitest, desc: it is for tests and stays out of the binary}
            - {pkg: webdm/agent/internal/agenttest, desc: it is for tests and stays out of the binary}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
