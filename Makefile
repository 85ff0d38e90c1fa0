VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
GO_BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
FUZZTIME ?= 2m
PLAYER = ui/static/vendor/shaka-player.js

.PHONY: build demo dist test lint test-go test-rest test-32 test-browser fuzz bench tools

build: $(PLAYER)
	$(GO_BUILD) -o bin/atsc3gw ./cmd/atsc3gw

demo: build
	bin/atsc3gw demo

dist: $(PLAYER)
	rm -rf dist
	for arch in amd64 arm64 arm; do \
		name=atsc3gw-$(VERSION)-linux-$$arch && \
		GOOS=linux GOARCH=$$arch $(GO_BUILD) -o dist/$$name/atsc3gw ./cmd/atsc3gw && \
		cp -r README.md LICENSE docs deploy ui/static/vendor/shaka-player.LICENSE.txt dist/$$name && \
		tar -C dist -czf dist/$$name.tar.gz $$name && rm -r dist/$$name || exit 1; \
	done
	cd dist && sha256sum *.tar.gz >SHA256SUMS

# Playing takes time but little CPU, so the browser's tests run beside the others.
test: tools build
	$(MAKE) --jobs=2 --output-sync=line test-browser test-rest

test-rest:
	$(MAKE) --jobs=1 lint test-32 fuzz test-go FUZZTIME=300x

lint: bin/golangci-lint node_modules/.installed
	bin/golangci-lint run
	go mod tidy -diff
	npx oxlint --deny-warnings
	npx tsc

test-go: tools
	go test -race -timeout 6m ./...

test-32: tools
	GOARCH=386 CGO_ENABLED=0 go test -vet=off -timeout 3m $$(go list ./... | grep -v '/e2e\|/bench')

fuzz:
	scripts/fuzz.sh $(FUZZTIME)

bench: tools build
	@scripts/install-packages.sh wrk:wrk
	go test -run '^$$' -bench . ./internal/raptorq ./receive
	go test -run '^$$' -bench 'Extract|GuideIngest' -benchtime 15x -timeout 1h ./bench
	go test -run '^$$' -bench 'GuideGrid|EventToClients' -benchtime 200x ./bench
	go test -run '^$$' -bench 'Multicast|Serve|LastPacket|Chromium|Loss|Memory' -benchtime 1x -timeout 2h ./bench

test-browser: tools build
	node --test --test-concurrency=2 --test-reporter=spec e2e/browser/*.test.js

tools:
	@scripts/install-test-tools.sh

bin/golangci-lint: tools/go.mod
	go -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

node_modules/.installed: package-lock.json
	@scripts/install-packages.sh npm:npm
	npm ci --ignore-scripts
	touch $@

$(PLAYER): node_modules/.installed
	mkdir -p $(@D)
	cp node_modules/shaka-player/dist/shaka-player.compiled.js $@
	cp node_modules/shaka-player/LICENSE $(@D)/shaka-player.LICENSE.txt
