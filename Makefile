PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: reproduce test test-slow test-firmware test-minimum lint docs explore notebook benchmark

reproduce: $(VENV)/.has-base
	$(BIN)/lookahead reproduce --out figures

# Two workers fill two cores, so their libraries get one thread each.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

test: $(VENV)/.has-test
	$(PYTEST) -m "not slow"

# The tests that take too long for `make test`.
test-slow: $(VENV)/.has-test
	$(PYTEST) -m slow

# Exported controllers on an emulated Cortex-M0 and AVR, against Python's answers.
test-firmware: $(VENV)/.has-test
	$(BIN)/python firmware/check.py

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
test-minimum: | $(BIN)/python
	$(PYTHON) -m venv --clear $(VENV)-minimum
	$(BIN)/python scripts/maintenance/minimum_versions.py > $(VENV)-minimum/pins.txt
	$(VENV)-minimum/bin/python -m pip install --quiet -c $(VENV)-minimum/pins.txt -e ".[test]"
	$(VENV)-minimum/bin/python -m pytest -n 2

lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/complexipy lookahead --max-complexity-allowed 20 --no-ignore --failed --plain

# The manual, as a site that needs no network. Any warning is an error.
docs: $(VENV)/.has-docs
	@echo "Building the manual"
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --builder html docs build/docs
	@echo "Open build/docs/index.html in a browser."

notebook: $(VENV)/.has-explore
	@mkdir -p build
	$(BIN)/marimo export ipynb scripts/explore.py --sort top-down > build/explore.ipynb
	@echo "Open build/explore.ipynb in a Jupyter that has this package."

explore: $(VENV)/.has-explore
	$(BIN)/marimo run scripts/explore.py --include-code --host 127.0.0.1

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python scripts/maintenance/benchmark.py

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV)

# Installs the package with the extra that the target's name ends in.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing lookahead and its libraries in $(VENV). The first time takes a minute or two."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	@touch $@
