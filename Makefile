# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable

# Tests start `skewbox` by name, as Pyomo does.
export PATH := $(CURDIR)/$(BIN):$(PATH)

# pip compiles nothing here, so let Python keep the bytecode of the modules that are used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs check-wheel kernels clean

demo: .venv/.runtime
	$(BIN)/skewbox solve examples/portfolio.bch

test: kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses=2 --dist=worksteal

lint: docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Build the manual in site/. A broken link or anchor, or a page missing from mkdocs.yml, fails.
docs: .venv/.dev
	$(BIN)/mkdocs build --strict

check-wheel:
	PYTHON="$(PYTHON)" .ci/check-wheel

# Fill the cache of compiled kernels once, so that the test processes do not each compile them.
kernels: .venv/.dev
	$(BIN)/skewbox solve examples/portfolio.bch --quiet

clean:
	rm -rf .venv build dist site .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

.venv/.created:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Skewbox needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/.runtime: pyproject.toml .venv/.created
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml .venv/.created
	$(INSTALL) ".[dev]"
	touch $@ .venv/.runtime
