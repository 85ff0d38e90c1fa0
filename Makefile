VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
GO_BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
PLAYER = ui/static/vendor/shaka-player.js

.PHONY: build demo dist test lint test-go test-browser tools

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

test: lint test-go test-browser

lint: bin/golangci-lint node_modules/.installed
	bin/golangci-lint run
	go mod tidy -diff
	npx oxlint --deny-warnings
	npx tsc

test-go: tools
	go test -race -timeout 6m ./...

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
