PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
VERSIONS = 3.10 3.11 3.12 3.13

.PHONY: demo test test-all bench clean

# `make demo FILE=your.csv` runs the demo on a file of your own.
demo: $(VENV)/.base
	@$(BIN)/python examples/demo.py $${FILE:+"$$FILE"}

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/linpy check linpy examples
	$(BIN)/python -m pytest -q -n auto

# Finds each interpreter on the PATH, or among pyenv's.
test-all:
	@set -e; for version in $(VERSIONS); do \
	    python=$$(PYENV_VERSION=$$version pyenv which python$$version 2>/dev/null || command -v python$$version) \
	        || { echo "python$$version was not found"; exit 1; }; \
	    $(MAKE) .venv-$$version/.test PYTHON="$$python" VENV=.venv-$$version; \
	    .venv-$$version/bin/python -m pytest -q -n auto; \
	done

# `make bench ONLY="calls scopes"` runs some of them.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf .venv .venv-* .mypy_cache .ruff_cache .pytest_cache .hypothesis build dist

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
