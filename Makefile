# Each target does its own set-up. It needs Python 3.11 or later and a C++20 compiler.

PYTHON ?= python3
BUILD ?= build
VENV ?= .venv
WERROR ?= OFF
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
SINCE ?= HEAD

bin := $(abspath $(VENV))/bin
pip := $(bin)/python -m pip install --quiet --disable-pip-version-check
export PATH := $(bin):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)
# With ccache installed, a file that was compiled before, in any checkout, is not compiled again.
export CMAKE_CXX_COMPILER_LAUNCHER ?= $(shell command -v ccache)
export CCACHE_BASEDIR := $(CURDIR)

cpp_files = $(shell find cpp bench examples -name build -prune -o -name '*.[ch]pp' -print)
# What differs from the commit SINCE, new files included.
changed = $(wildcard $(shell git diff --name-only $(SINCE); git ls-files --others --exclude-standard))
changed_cpp = $(filter %.cpp %.hpp,$(changed))

# $(call requirements,KEYS) installs the list that pyproject.toml holds under KEYS.
requirements = @echo "Installing packages into $(VENV)" && $(bin)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" > $@.txt && $(pip) -r $@.txt

# $(call build,OPTIONS) compiles what has changed and installs the package, editable, into VENV.
build = @echo "Building heston-rg in $(BUILD); the first build takes a few minutes" && \
	$(pip) --no-build-isolation --editable . --config-settings=build-dir=$(abspath $(BUILD)) \
	$(addprefix --config-settings=cmake.define.HESTON_RG_,WERROR=$(WERROR) $(1))

# $(call test,OPTIONS) runs the C++ tests, and the Python tests that these options of pytest choose.
test = $(bin)/ctest --test-dir $(BUILD) --output-on-failure --no-tests=error && \
	$(bin)/python -m pytest --numprocesses=$(JOBS) --maxprocesses=4 --dist=worksteal $(1)

# $(call tidy,UNITY,PATTERNS) runs clang-tidy on the units whose paths match. With UNITY on, a unit
# holds several files, which share the time that the standard headers take.
tidy = $(bin)/cmake -S . -B $(BUILD)/lint-$(1) -G Ninja --log-level=WARNING -DHESTON_RG_PYTHON=ON \
	-DPython_EXECUTABLE=$(bin)/python -DCMAKE_UNITY_BUILD=$(1) && \
	$(bin)/python $(bin)/run-clang-tidy.py -quiet -j $(JOBS) -p $(BUILD)/lint-$(1) \
	-extra-arg=-idirafter$$($(CXX) -print-file-name=include) $(2)

.PHONY: demo build test quick-test check lint lint-changed lint-python manual bench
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
	$(call test)

quick-test: build
	$(call test,--quiet -m "not slow")

# The linters run while the changed unit compiles.
check: $(VENV)/.extra-dev
	@$(MAKE) --no-print-directory lint-changed & lint=$$!; \
		$(MAKE) --no-print-directory quick-test; tests=$$?; wait $$lint && exit $$tests

lint: lint-python
	$(bin)/clang-format --dry-run --Werror $(cpp_files)
	$(call tidy,ON,/Unity/ '\.cpp$$(?<!fingerprint\.cpp)')

# A header is checked through the source of the same name.
lint-changed: lint-python
	$(if $(changed_cpp),$(bin)/clang-format --dry-run --Werror $(changed_cpp))
	$(if $(changed_cpp),$(call tidy,OFF,$(changed_cpp:.hpp=.cpp)))

lint-python: $(VENV)/.extra-dev
	$(bin)/ruff check .
	$(bin)/ruff format --check .
	$(bin)/mypy

manual: $(VENV)/.extra-docs
	$(bin)/mkdocs build --strict --site-dir $(abspath $(BUILD))/site

bench: $(VENV)/.extra-bench
	$(call build,TESTS=OFF BENCHMARKS=ON)
	@echo "Run the programs in $(BUILD)/bench, and the scripts in bench with $(bin)/python"

$(VENV)/.tools: pyproject.toml
	@test -x $(bin)/python || $(PYTHON) -m venv $(VENV)
	$(call requirements,['build-system']['requires']) cmake ninja
	$(call requirements,['project']['dependencies'])
	@touch $@

$(VENV)/.extra-%: $(VENV)/.tools
	$(call requirements,['project']['optional-dependencies']['$*'])
	@touch $@
