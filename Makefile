GO ?= go
LINT_VERSION := v2.15.0
LINT := bin/lint-$(LINT_VERSION)/golangci-lint
DIST ?= dist
TARGETS ?= $(foreach system,linux darwin windows,$(system)/amd64 $(system)/arm64)
PYTHON ?= python3
VENV := .venv
KERNEL_TESTS := Convolve|Combine|Multiply|Sums|Denormals|Panic|EveryPath|Singer|Kim2019|Badescu|Closed|HeavyTails|Compound
# The program is stripped of its symbol and debugging tables, as tools/dist strips it. A panic still prints its stack.
BUILD_FLAGS := -trimpath -ldflags='-s -w'

.PHONY: build dist install run test test-books test-plans test-numbers test-kernels test-race test-slurm test-install test-python notebooks lint lint-python
.PHONY: bench bench-go bench-scale bench-optimizer clean

build:
	CGO_ENABLED=0 $(GO) build $(BUILD_FLAGS) -o bin/finetti ./cmd/finetti

dist:
	$(GO) run ./tools/dist $(DIST) $(TARGETS)

install:
	CGO_ENABLED=0 $(GO) install $(BUILD_FLAGS) ./cmd/finetti

# results/ belongs to this target, so it may be overwritten after the study is edited.
run: build
	@mkdir -p results
	bin/finetti optimize configs/tradeoff.toml -o results/tradeoff.parquet --force

test:
	CGO_ENABLED=0 $(GO) test ./...

test-books:
	CGO_ENABLED=0 $(GO) test ./model/discrete -v -timeout 0 -run RandomBooks -books 240

test-plans:
	CGO_ENABLED=0 $(GO) test ./model/plan -v -timeout 0 -run Against -plans 400

test-numbers:
	CGO_ENABLED=0 $(GO) test ./model/discrete ./model/continuous -v -timeout 0 -run Differential -models 3000

test-kernels:
	CGO_ENABLED=0 GODEBUG=cpu.avx512f=off $(GO) test -short -count=1 ./model/internal/kernel ./model/discrete -run '$(KERNEL_TESTS)'
	CGO_ENABLED=0 $(GO) test -short -tags noasm ./model/... -run '$(KERNEL_TESTS)'

# The race detector needs a C compiler.
test-race:
	CGO_ENABLED=1 $(GO) test -short -race ./model/internal/parallel ./sweep ./optimize ./internal/pipeline/cluster/checkpoint

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: build
	test/slurm.sh bin/finetti

test-install:
	test/install.sh

$(VENV)/installed: notebooks/requirements.txt test/requirements.txt test/constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r notebooks/requirements.txt -r test/requirements.txt -c test/constraints.txt
	touch $@

# Needs Chromium on the PATH.
test-python: build $(VENV)/installed
	PATH="$(CURDIR)/bin:$$PATH" $(VENV)/bin/pytest -q test

# The executed notebooks replace those in NOTEBOOKS_OUT.
NOTEBOOKS_OUT ?= notebooks
notebooks: build $(VENV)/installed
	rm -rf notebooks/data
	PATH="$(CURDIR)/bin:$(CURDIR)/$(VENV)/bin:$$PATH" jupyter nbconvert --to notebook --execute --log-level=WARN \
		--ExecutePreprocessor.record_timing=False --output-dir=$(NOTEBOOKS_OUT) notebooks/*.ipynb

lint-python: $(VENV)/installed
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check

lint: $(LINT)
	$(LINT) run
	$(LINT) run --build-tags noasm ./model/internal/kernel
	$(GO) mod tidy -diff

$(LINT):
	GOBIN=$(abspath $(@D)) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# Needs g++ with OpenMP. BENCH holds any arguments of bench/speed.
bench: build bin/counter bin/counter-avx2
	CGO_ENABLED=0 $(GO) build $(BUILD_FLAGS) -tags noasm -o bin/finetti-noasm ./cmd/finetti
	$(GO) run ./bench/speed $(BENCH)

bin/counter-avx2: NARROW := $(if $(filter x86_64 amd64,$(shell uname -m)),-mno-avx512f)
bin/counter bin/counter-avx2: bench/counter.cpp
	@mkdir -p bin
	$(CXX) -O3 -march=native $(NARROW) -ffast-math -fopenmp $< -o $@

bench-go:
	$(GO) test -run '^$$' -bench . ./...

bench-scale: build
	$(GO) run ./bench/scale bin/finetti

bench-optimizer:
	$(GO) run ./bench/optimizer

clean:
	rm -rf bin dist results notebooks/data $(VENV)
