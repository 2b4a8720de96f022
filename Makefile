PYTHON ?= python3
BIN := .venv/bin
PYTEST := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test test-quick test-long lint benchmark bytecode reference

demo: .venv/.base
	$(BIN)/clearing run duck-day --out demo --overwrite
	$(BIN)/clearing verify demo

# Four processes for two cores, since the cluster tests mostly wait.
test: .venv/.test bytecode
	@echo "The tests take about 20 minutes on two cores."
	$(PYTEST) -n 4 --dist worksteal

# PyPSA's tests are all slow, and merely to collect them takes seconds.
test-quick: .venv/.test bytecode
	@echo "The quick tests take two to three minutes on two cores."
	EXAMPLES=$(or $(EXAMPLES),2) $(PYTEST) -n 2 --dist worksteal -m "not slow" --ignore tests/inputs/test_pypsa.py

test-long: .venv/.test bytecode
	@echo "The long tests take a few minutes on two cores."
	$(PYTEST) -n 2 benchmarks/long

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.benchmark bytecode
	$(BIN)/python -m benchmarks $(NAMES)

# As an install has it. Where PYTHONDONTWRITEBYTECODE is set, every process would otherwise compile the source again.
bytecode: | $(BIN)/python
	$(BIN)/python -m compileall -q clearing workers cli

# The parts of docs/ that are made from the case models.
reference: .venv/.base
	$(BIN)/clearing schema > docs/case.schema.json
	$(BIN)/python -m clearing.case.reference docs/cases.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
