PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python -m
VERSIONS = 3.10 3.11 3.12 3.13 3.14
MYPY_VERSIONS = 1.20 2.0 2.1 2.2 2.3 2.4 2.5
CHECKER_TESTS = tests/checker tests/model/test_checker.py
# These do not depend on which kernel runs.
TESTED_ONCE = $(CHECKER_TESTS) $(addprefix tests/test_,packaging.py pre_commit.py structure.py)
# An environment is brought up to date when the requirements change, or the checkout moves.
STATE := $(shell { pwd; cat pyproject.toml; } | cksum | cut -d ' ' -f 1)
READY = $(VENV)/.ready-$(STATE)

.PHONY: demo kernel test lint suite test-all test-mypy bench clean

# `make demo FILE=your.csv` runs the demo on a file of your own.
demo: kernel
	@[ -n "$$FILE" ] || $(VENV)/bin/python examples/watching.py
	@$(VENV)/bin/python examples/demo.py $${FILE:+"$$FILE"}

# Compiles the hot modules that have changed. Without a C compiler, their source runs.
kernel: $(READY)
	@$(VENV)/bin/python tools/build_kernel.py --optional

test: lint suite

lint: kernel $(READY)-test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy --strict
	$(RUN) linpy check linpy examples

suite: kernel $(READY)-test
	$(RUN) linpy --version
	$(RUN) pytest -q -n auto
	if $(RUN) linpy --version | grep -q 'kernel: compiled'; then \
	    LINPY_KERNEL=python $(RUN) pytest -q -n auto $(addprefix --ignore=,$(TESTED_ONCE)); \
	fi

test-all:
	@set -e; for version in $(VERSIONS); do \
	    python=$$(tools/find_python.sh $$version); \
	    $(MAKE) suite PYTHON="$$python" VENV=.venv-$$version; \
	done

# The checker's tests, on the newest patch of each supported mypy.
test-mypy:
	$(MAKE) .venv-mypy/.ready-$(STATE)-test VENV=.venv-mypy
	@set -e; for version in $(MYPY_VERSIONS); do \
	    .venv-mypy/bin/python -m pip install --quiet --upgrade "mypy==$$version.*"; \
	    .venv-mypy/bin/python -m mypy --version; \
	    .venv-mypy/bin/python -m pytest -q -n auto $(CHECKER_TESTS); \
	done

# `make bench ONLY="calls scopes"` runs some of them.
bench: kernel $(READY)-bench
	$(RUN) benchmarks $(ONLY)

clean:
	rm -rf .venv .venv-* .mypy_cache .ruff_cache .pytest_cache .hypothesis build dist linpy/_built

# These installs leave the compiling to `kernel`, where its progress can be seen.
$(READY):
	$(PYTHON) -m venv $(VENV)
	@rm -f $(VENV)/.ready-*
	LINPY_KERNEL=python $(RUN) pip install --quiet --editable '.[compile]'
	@touch $@

$(READY)-test $(READY)-bench: $(READY)-%: $(READY)
	LINPY_KERNEL=python $(RUN) pip install --quiet --editable '.[$*]'
	@touch $@
