VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
GO_BUILD = CGO_ENABLED=0 go build -ldflags "-s -w -X main.version=$(VERSION)"
UNITS = $$(go list ./... | grep -v '/e2e\|/bench')
FUZZTIME ?= 2m
PLAYER = ui/static/vendor/shaka-player.js

# Tests note here why they skipped. Go's test cache would not, so tests run with -count=1.
export ATSC3GW_SKIP_LOG = $(CURDIR)/bin/skipped.tsv
GO_TEST = go test -count=1 -vet=off -timeout 8m
# SQLite is C made into Go, with locks of its own. The detector finds nothing of ours in it, and slows it twentyfold.
# Its other packages stay instrumented: the linker may take their copy of a generic such as sync.Map's for everybody.
RACE = -race -gcflags='modernc.org/...=-d=checkptr=0' -gcflags='modernc.org/sqlite/lib=-race=false'

# These run in one goroutine, so the detector has nothing to find in them, and it slows them twelvefold.
SERIAL_TESTS = '^(TestUnderAnyFaults|TestEveryChannelKeepsUp)'

# These pour hundreds of megabytes through the gateway, and most run its released build anyway. With the detector, making
# that signal takes longer than all the rest.
BULK_TESTS = '^(TestAllLimitsAtOnce|Test.*CannotExhaustMemory|TestFiveMinutesOfTransportStream)'

.PHONY: build demo dist test test-quick test-all coverage programs test-in-real-time test-quietly lint test-go test-e2e test-32 test-arm test-fuzz test-page test-browser test-clients fuzz bench tools

build: $(PLAYER)
	$(GO_BUILD) -o bin/atsc3gw ./cmd/atsc3gw

demo: build
	bin/atsc3gw demo

dist: $(PLAYER) bin/nfpm
	scripts/dist.sh '$(VERSION)'

test:
	@scripts/with-skip-report.sh $(MAKE) test-all

# This needs only Go: no npm, no C compiler and no system package.
test-quick:
	@CGO_ENABLED=0 scripts/with-skip-report.sh $(GO_TEST) $(UNITS)

coverage:
	@scripts/with-skip-report.sh scripts/coverage.sh $(UNITS)

# Installing and playing take time but little CPU, so compiling goes on beside them.
test-all:
	$(MAKE) --jobs=2 tools programs
	$(MAKE) --jobs=2 --output-sync=line test-in-real-time test-quietly

programs: bin/golangci-lint build

test-in-real-time:
	$(MAKE) --jobs=1 test-browser test-e2e

test-quietly:
	nice $(MAKE) --jobs=1 test-page test-go lint test-fuzz

lint: bin/golangci-lint bin/actionlint node_modules/.installed
	CGO_ENABLED=0 GOGC=400 bin/golangci-lint run
	go mod tidy -diff
	bin/actionlint .github/workflows/*.yml
	npx dockerfile-utils lint Dockerfile
	npx prettier --check '**/*.js'
	npx oxlint --deny-warnings
	npx tsc

test-go: tools
	$(GO_TEST) $(RACE) -skip $(SERIAL_TESTS) $(UNITS)
	CGO_ENABLED=0 $(GO_TEST) -run $(SERIAL_TESTS) ./internal/output ./internal/station

test-e2e: tools
	$(GO_TEST) $(RACE) -parallel 6 -skip $(BULK_TESTS) ./e2e
	CGO_ENABLED=0 $(GO_TEST) -parallel 4 -run $(BULK_TESTS) ./e2e

test-32: tools
	GOARCH=386 CGO_ENABLED=0 $(GO_TEST) $(UNITS)

# Many NAS models have an ARM processor. PACKAGES may name fewer than all unit tests.
test-arm: tools $(PLAYER)
	@scripts/install-packages.sh qemu-aarch64:qemu-user curl:curl
	scripts/test-emulated.sh arm64 qemu-aarch64 $(or $(PACKAGES),$(UNITS))
	scripts/test-emulated.sh arm qemu-arm $(or $(PACKAGES),$(UNITS))

# Without coverage to guide it, this needs no build of its own.
test-fuzz:
	scripts/fuzz.sh 500x

fuzz:
	scripts/fuzz.sh $(FUZZTIME) -fuzz .

bench: tools build
	@scripts/install-packages.sh wrk:wrk
	go test -run '^$$' -bench . ./internal/ingest/raptorq ./receive
	go test -run '^$$' -bench 'Extract|GuideIngest|Demux' -benchtime 15x -timeout 1h ./bench
	go test -run '^$$' -bench 'GuideGrid|EventToClients|LongWindow' -benchtime 200x ./bench
	go test -run '^$$' -bench 'Multicast|Serve|LastPacket|Chromium|Cold|Loss|Memory|Recordings' -benchtime 1x -timeout 2h ./bench

test-page:
	node --test --test-reporter=spec ui/test/*.test.js

test-browser: tools build
	node --test --test-concurrency=2 --test-reporter=spec e2e/browser/*.test.js

# These take minutes, in other people's browsers and players.
test-clients: tools build
	@scripts/install-client-tools.sh
	@scripts/with-skip-report.sh scripts/in-namespace.sh \
		node --test --test-concurrency=2 --test-reporter=spec e2e/clients/*.test.js

tools:
	@mkdir -p bin
	@scripts/install-test-tools.sh

bin/golangci-lint: tools/go.mod
	scripts/install-linter.sh

bin/actionlint: tools/actionlint/go.mod
	CGO_ENABLED=0 go -C tools/actionlint build -ldflags='-s -w' -o ../../$@ github.com/rhysd/actionlint/cmd/actionlint

bin/nfpm: tools/nfpm/go.mod
	CGO_ENABLED=0 go -C tools/nfpm build -ldflags='-s -w' -o ../../$@ github.com/goreleaser/nfpm/v2/cmd/nfpm

node_modules/.installed: package-lock.json
	npm ci --ignore-scripts
	touch $@

$(PLAYER): node_modules/.installed
	mkdir -p $(@D)
	cp node_modules/shaka-player/dist/shaka-player.compiled.js $@
	cp node_modules/shaka-player/LICENSE $(@D)/shaka-player.LICENSE.txt
