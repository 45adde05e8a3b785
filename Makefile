PYTHON ?= python3.11
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
LOWEST := .venv/lowest
# The oldest and the newest DuckDB 1.x, with which the tests read the catalog.
OLD_CLIENTS := .venv/duckdb-clients/1.0.0 .venv/duckdb-clients/1.5.6
BENCHMARKS ?= advice screening design control_groups settlement impact response \
	reference_load adversary solvers ingest mechanisms pipeline cluster nightly

.PHONY: test-failures test-lowest install install-dev demo test lint bench docs clean

install: $(INSTALLED)
install-dev: $(INSTALLED_DEV) $(OLD_CLIENTS)

$(BIN)/python:
	$(if $(shell command -v $(PYTHON)),$(PYTHON),python3) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(INSTALLED_DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dask,dev]"
	@touch $@ $(INSTALLED)

.venv/duckdb-clients/%: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --target $@ duckdb==$*

demo: install
	$(BIN)/draudit demo

# Both cores already run tests, so threads of linear algebra would only wait for each other.
test: install-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# 280 kills at random moments, and 28 full disks. It needs Linux's `unshare -rm`.
test-failures: install-dev
	$(BIN)/python -m benchmarks.failures

# The same tests, on the oldest release of each dependency that pyproject.toml allows.
test-lowest:
	$(if $(shell command -v $(PYTHON)),$(PYTHON),python3) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/versions.txt --editable ".[dask,dev]"
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install-dev
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

docs: install
	$(BIN)/python docs/generate.py

clean:
	find draudit drcore warehouse pipelines tests -name __pycache__ -prune -exec rm -rf {} +
