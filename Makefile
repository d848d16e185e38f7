GO ?= go
LINT_VERSION := v2.15.0
LINT := bin/lint-$(LINT_VERSION)/golangci-lint

.PHONY: build install run test test-noasm test-race lint bench bench-go bench-optimizer clean

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/finetti ./cmd/finetti

install:
	CGO_ENABLED=0 $(GO) install -trimpath ./cmd/finetti

# results/ belongs to this target, so it may be overwritten after the study is edited.
run: build
	@mkdir -p results
	bin/finetti optimize configs/tradeoff.toml -o results/tradeoff.parquet --force

test:
	CGO_ENABLED=0 $(GO) test ./...

test-noasm:
	CGO_ENABLED=0 $(GO) test -short -tags noasm ./...

# The race detector needs a C compiler.
test-race:
	CGO_ENABLED=1 $(GO) test -short -race ./sweep ./optimize ./cmd/... ./internal/checkpoint

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: build
	test/slurm.sh bin/finetti

lint: $(LINT)
	$(LINT) run
	$(LINT) run --build-tags noasm ./internal/kernel
	$(GO) mod tidy -diff

$(LINT):
	GOBIN=$(abspath $(@D)) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# Needs g++ with OpenMP.
bench: build bin/counter
	$(GO) run ./bench/speed bin/counter bin/finetti configs/singer.toml

bin/counter: bench/counter.cpp
	@mkdir -p bin
	$(CXX) -O3 -march=native -ffast-math -fopenmp $< -o $@

bench-go:
	$(GO) test -run '^$$' -bench . ./...

bench-scale: build
	$(GO) run ./bench/scale bin/finetti

bench-optimizer:
	$(GO) run ./bench/optimizer

clean:
	rm -rf bin results
