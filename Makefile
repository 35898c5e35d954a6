# Each target sets up .venv first if it has to. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-manual lint benchmark mutate

run: .venv/installed
	@$(BIN)/reliab sweep

test: .venv/installed-dev
	@$(BIN)/python -m compileall -q reliab_cli
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m 'not manual'

test-manual: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m manual tests/whole/test_manual.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/mypy

benchmark: .venv/installed-dev .peers/installed
	$(BIN)/python benchmarks/speed.py $(PARTS)

# OPTIONS=--help lists the options.
mutate: .mutate/installed
	.mutate/venv/bin/python -m benchmarks.mutate $(OPTIONS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	@touch $@ .venv/installed

.peers/installed:
	$(PYTHON) -m venv .peers
	.peers/bin/python -m pip install -q openturns
	@touch $@

.mutate/installed: pyproject.toml
	$(PYTHON) -m venv .mutate/venv
	.mutate/venv/bin/python -m pip install -q -e '.[mutate]'
	@touch $@
