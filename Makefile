# build, run and test need only Go. The rest fetch their own tools.
VERSION ?= $(shell sed -n 's/^version: "\(.*\)"/\1/p' snap/snapcraft.yaml)
PREFIX ?= /usr/local
STATE ?= .state
EXAMPLES ?= dist
KILLS ?= 1000
CUTS ?= 30
SEED ?= 1
FUZZTIME ?= 5m
GOLANGCI_LINT := .cache/bin/golangci-lint
GOLANGCI_LINT_VERSION := v2.15.0
# Both keep the binary under 20 MB, as in the release.
UNINLINED := $(shell sed -n 's/^[a-z].*/-gcflags=&=-l/p; s/^!\(.*\)/-gcflags=\1=/p' snap/dist/uninlined.txt)
ALIGNMENT = $(if $(filter amd64,$(shell go env GOARCH)),-funcalign=8)
export CGO_ENABLED := 0
# The same for every target, so that they share one build cache.
export GOFLAGS += -trimpath

.PHONY: build run install dist examples test web docs lint vectors e2e e2e-arm e2e-backups e2e-kiosk e2e-proxies e2e-signed e2e-upgrades e2e-vm soak race fuzz bench pictures clean

build:
	@go build -tags nethttpomithttp2 $(UNINLINED) -ldflags '-s -w $(ALIGNMENT) -X webdm/agent.version=$(VERSION)' -o bin/webdm ./cmd/webdm

run: build
	go run ./snap/examples -demo bin/webdm $(STATE)/catalog
	WEBDM_RUNNER=children bin/webdm serve --engine builtin --state-dir $(STATE)

install: build
	install -D bin/webdm $(DESTDIR)$(PREFIX)/bin/webdm

dist:
	rm -rf dist
	go run ./snap/dist -version $(VERSION) dist

# The tutorial's snaps, with one that is broken on purpose. ARCH is this machine's by default.
examples:
	go run ./snap/examples $(if $(ARCH),-arch $(ARCH)) -broken $(EXAMPLES)

test:
	go test ./...

web: web/node_modules web/wire/node_modules
	node web/wire/generate.mjs
	npm --prefix web run --silent build

# The references that are generated from the program. "make test" fails when they are stale.
docs:
	WRITE_DOCS=1 go test -count 1 -run ReferenceIsCurrent ./agent ./cmd/internal/root

lint: $(GOLANGCI_LINT) web/node_modules web/wire/node_modules
	$(GOLANGCI_LINT) run
	node web/wire/generate.mjs --check
	web/node_modules/.bin/biome ci --config-path .biome.json web e2e
	web/node_modules/.bin/tsc --strict --project web
	npm --prefix web run --silent build -- --check

# The published test vectors are kept outside the checkout, in ../shared/vectors.
vectors:
	go test -tags vectors $(sort $(dir $(shell grep -rl '^//go:build vectors' ./agent)))

e2e-arm:
	go test -tags e2e,arm_emulation -count 1 -timeout 60m -v -run OnARM ./e2e/ship

e2e: build
	go test -tags e2e -count 1 -p 2 -parallel 4 -timeout 30m ./e2e/...

# It builds snapd with its test keys, which is too slow for CI.
e2e-signed: build
	go test -tags e2e,signed -count 1 -timeout 40m ./e2e/signed

# Every upgrade case on real snapd. The target e2e runs the main ones.
e2e-upgrades: build
	go test -tags e2e,slow -count 1 -parallel 3 -timeout 40m ./e2e/upgrades

# Every way of replacing a device, on both engines, and the schedule in real time. The target e2e runs the main ones.
e2e-backups: build
	go test -tags e2e,slow -count 1 -parallel 4 -timeout 30m ./e2e/backups

# Each of the manual's ways to set up nginx and Caddy. The target e2e runs one for each.
e2e-proxies: build
	go test -tags e2e,slow -count 1 -timeout 20m ./e2e/proxies

# A real Piral shell with pilets from every bundler, offline. The target e2e runs the quicker kiosk cases.
e2e-kiosk: build
	go test -tags e2e,slow -count 1 -parallel 2 -timeout 30m ./e2e/kiosk

# Confinement, a radio and real power cuts, in an emulated machine. CUTS and SEED vary the last.
e2e-vm: build
	go test -tags e2e,vm -count 1 -timeout 4h -v ./e2e/vm -cuts $(CUTS) -seed $(SEED)

soak: build
	go test -tags e2e -count 1 -parallel 7 -timeout 60m -v ./e2e/whole -kills $(KILLS) -seed $(SEED)

# The race detector needs a C compiler.
race:
	CGO_ENABLED=1 go test -race ./...

fuzz:
	e2e/fuzz.sh $(FUZZTIME) $(shell nproc)

# NAME runs one group, which is a folder of e2e, and ONLY narrows that to some of its benchmarks.
bench: build
	@mkdir -p .cache
	@printf '| What | webdm | Peer | Result | Target | |\n| --- | --- | --- | --- | --- | --- |\n' >.cache/bench.md
	BENCH_TABLE=$(CURDIR)/.cache/bench.md go test -tags e2e -count 1 -p 1 -timeout 90m -run '^$$' -bench '$(or $(ONLY),.)' -benchtime 1x \
		./e2e/$(or $(NAME),...) $(if $(filter fleet,$(or $(NAME),fleet)),./agent/fleetadmin)
	@cat .cache/bench.md

pictures: build
	go test -tags e2e -count 1 -run TestPictures ./e2e/page
	mkdir -p docs/pictures
	cp .cache/screenshots/readme/*.png docs/pictures/

clean:
	rm -rf bin dist .cache

$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

%/node_modules: %/package-lock.json
	npm ci --ignore-scripts --prefix $*
	@touch $@
