PYTHON ?= python3
# Many tests wait on a server, so there are more workers than cores.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(2 * os.cpu_count(), 8))')
BIN := .venv/bin
BIOME := node_modules/.bin/biome
PIP_INSTALL := pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/$(PIP_INSTALL) --constraint constraints.txt
PYTEST := pytest --numprocesses $(WORKERS)
# The tests that `lowest` and `newest` run. With MARKED= they run all.
MARKED ?= versions or not slow
# The tests start Python hundreds of times. Without bytecode, each start compiles all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test tryton lowest newest check format generate chaos bench

demo: .venv/.run  ## Stream a sample through the daemon, and plan a small firm's morning
	$(BIN)/lotstream demo

quick: .venv/.dev  ## Run the tests that are not slow
	$(BIN)/$(PYTEST) -m 'not slow'

test: .venv/.dev  ## Run all tests
	$(BIN)/$(PYTEST)

tryton:  ## Install a real ERP in an environment of its own, for the tests that go round it
	$(PYTHON) -m venv build/tryton
	build/tryton/bin/$(PIP_INSTALL) --requirement tests/tryton/requirements.txt

lowest:  ## Test with each dependency at the lowest version that pyproject.toml allows
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) scripts/lowest_versions.py > build/lowest/constraints.txt
	build/lowest/bin/$(PIP_INSTALL) --constraint build/lowest/constraints.txt --editable '.[dev]'
	build/lowest/bin/$(PYTEST) -m '$(MARKED)'

newest:  ## Test on the Python named in PYTHON, with the newest dependencies that it can get
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/$(PIP_INSTALL) --editable '.[dev]'
	build/newest/bin/$(PYTEST) -m '$(MARKED)'

check: .venv/.dev node_modules  ## Lint, type-check, and hold the import rules and generated files
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) check --error-on-warnings
	$(BIN)/python scripts/generate.py --check

format: .venv/.dev node_modules
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIOME) check --write

generate: .venv/.dev  ## Write the schemas and the settings page from the models
	$(BIN)/python scripts/generate.py

chaos: .venv/.dev  ## The long fault tests; they need Mosquitto and PostgreSQL
	CHAOS=long $(BIN)/pytest -s --timeout 3600 tests/faults/test_chaos.py \
		tests/faults/test_failover.py tests/accidents/test_year.py tests/feed/test_receipts.py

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

# The linter of the pages' scripts, and the checker of their accessibility.
node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@
