# Each target does its own set-up. It needs Python 3.11 or later and a C++20 compiler.

PYTHON ?= python3
BUILD ?= build
VENV ?= .venv
WERROR ?= OFF
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

bin := $(abspath $(VENV))/bin
pip := $(bin)/python -m pip install --quiet --disable-pip-version-check
export PATH := $(bin):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)
# With ccache installed, a file that was compiled before, in any checkout, is not compiled again.
export CMAKE_CXX_COMPILER_LAUNCHER ?= $(shell command -v ccache)
export CCACHE_BASEDIR := $(CURDIR)

cpp_files = $(shell find cpp bench examples -name build -prune -o -name '*.[ch]pp' -print)
tidy_files = $(filter cpp/%.cpp,$(filter-out cpp/tests/%,$(cpp_files)))

# $(call requirements,KEYS) installs the list that pyproject.toml holds under KEYS.
requirements = @echo "Installing packages into $(VENV)" && $(bin)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" > $@.txt && $(pip) -r $@.txt

# $(call build,OPTIONS) compiles what has changed and installs the package, editable, into VENV.
build = @echo "Building heston-rg in $(BUILD); the first build takes a few minutes" && \
	$(pip) --no-build-isolation --editable . --config-settings=build-dir=$(abspath $(BUILD)) \
	$(addprefix --config-settings=cmake.define.HESTON_RG_,WERROR=$(WERROR) $(1))

.PHONY: demo build test lint manual bench
.NOTPARALLEL:

demo: $(VENV)/.tools
	$(call build,TESTS=OFF BENCHMARKS=OFF)
	$(bin)/python examples/quotes_to_greeks.py
	$(bin)/heston-rg price --spot 100 --v0 0.2 --kappa 1 --theta 0.2 --sigma 0.5 --rho -0.7 \
		--contract asian --kind put --strike 100 --maturity 1 --observations 12 --tol 1e-3 --seed 1
	$(bin)/python examples/autocallable.py

build: $(VENV)/.extra-dev
	$(call build,TESTS=ON BENCHMARKS=OFF)

test: build
	$(bin)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error
	$(bin)/python -m pytest --numprocesses=$(JOBS) --maxprocesses=4 --dist=worksteal

lint: $(VENV)/.extra-dev
	$(bin)/ruff check .
	$(bin)/ruff format --check .
	$(bin)/mypy
	$(bin)/clang-format --dry-run --Werror $(cpp_files)
	$(bin)/cmake -S . -B $(BUILD)/lint -G Ninja --log-level=WARNING -DHESTON_RG_PYTHON=ON \
		-DPython_EXECUTABLE=$(bin)/python -DCMAKE_UNITY_BUILD=OFF
	printf '%s\n' $(tidy_files) | xargs -n 1 -P $(JOBS) $(bin)/clang-tidy --quiet -p $(BUILD)/lint \
		--extra-arg=-idirafter$$($(CXX) -print-file-name=include)  # The compiler's omp.h.

manual: $(VENV)/.extra-docs
	$(bin)/mkdocs build --strict --site-dir $(abspath $(BUILD))/site

bench: $(VENV)/.extra-bench
	$(call build,TESTS=OFF BENCHMARKS=ON)
	@echo "Run the programs in $(BUILD)/bench, and the scripts in bench with $(bin)/python"

$(VENV)/.tools: pyproject.toml
	@test -x $(bin)/python || $(PYTHON) -m venv $(VENV)
	$(call requirements,['build-system']['requires']) cmake ninja
	@touch $@

$(VENV)/.extra-%: $(VENV)/.tools
	$(call requirements,['project']['optional-dependencies']['$*'])
	@touch $@
