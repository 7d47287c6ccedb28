PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-system lint notebooks bench

demo: .venv/has-core
	$(BIN)/pbr demo

test: .venv/has-test
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not system"

# Faults of real clusters and servers, which take minutes.
test-system: .venv/has-test
	$(BIN)/pytest -q -n 2 --dist loadfile -m system

# What mypy infers for a list of functions depends on the hash seed, so a fixed one makes it repeatable.
lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONHASHSEED=0 $(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/has-notebooks
	$(BIN)/jupyter lab --ip 127.0.0.1 notebooks

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.engine

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
