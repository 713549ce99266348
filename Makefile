PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

.PHONY: run test slow-test lint docs benchmarks

run: $(VENV)/.run
	$(BIN)/femvoi run field --out runs/field

test: $(VENV)/.test
	$(PYTEST) -m 'not slow'

slow-test: $(VENV)/.test
	$(PYTEST) -m slow

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

benchmarks: $(VENV)/.run
	$(BIN)/python -m benchmarks.release
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.reference
	$(BIN)/python -m benchmarks.two_level
	$(BIN)/python -m benchmarks.intervals
	$(BIN)/python -m benchmarks.size
	$(BIN)/python -m benchmarks.alarms

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
