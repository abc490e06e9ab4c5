PYTHON ?= python3
# Many tests wait on a server, so there are more workers than cores.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(2 * os.cpu_count(), 8))')
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test check format generate chaos bench

demo: .venv/.run  ## Stream a sample through the daemon, and plan a small firm's morning
	$(BIN)/lotstream demo

test: .venv/.dev  ## Run the tests
	$(BIN)/pytest --numprocesses $(WORKERS)

check: .venv/.dev  ## Lint, type-check, and hold the import rules and generated files
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate.py --check

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

generate: .venv/.dev  ## Write the schemas and the settings page from the models
	$(BIN)/python scripts/generate.py

chaos: .venv/.dev  ## The long fault tests; they need Mosquitto and PostgreSQL
	CHAOS=long $(BIN)/pytest -s --timeout 3600 tests/faults/test_chaos.py \
		tests/faults/test_failover.py tests/accidents/test_year.py

# Of stockpyl's many dependencies, importing its optimum needs only scipy.
bench: .venv/.dev  ## Every benchmark, or those named in ROWS; needs Mosquitto
	$(INSTALL) --no-deps stockpyl scipy
	$(BIN)/python -m benchmarks $(ROWS)

.venv/.run: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: .venv/.run
	$(INSTALL) --editable '.[dev]'
	@touch $@
