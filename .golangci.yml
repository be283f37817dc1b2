version: "2"
run:
  build-tags: [e2e, vectors, arm_emulation]
  timeout: 10m
  allow-parallel-runners: true
linters:
  default: standard
  enable: [copyloopvar, durationcheck, errorlint, nilnesserr, unconvert, usestdlibvars, wastedassign]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
