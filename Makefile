PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: reproduce test test-minimum lint explore benchmark

reproduce: $(VENV)/.has-base
	$(BIN)/lookahead reproduce --out figures

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
test-minimum: | $(BIN)/python
	$(PYTHON) -m venv --clear $(VENV)-minimum
	$(BIN)/python scripts/minimum_versions.py > $(VENV)-minimum/pins.txt
	$(VENV)-minimum/bin/python -m pip install --quiet -c $(VENV)-minimum/pins.txt -e ".[test]"
	$(VENV)-minimum/bin/python -m pytest -n 2

lint: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

explore: $(VENV)/.has-explore
	$(BIN)/marimo run scripts/explore.py --host 127.0.0.1

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python scripts/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Installs the package with the extra that the target's name ends in.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
