PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

# Recordings are looked for here before they are downloaded.
FLIGHTVAL_DATA ?= $(abspath ../shared/data)
export FLIGHTVAL_DATA

STUDIES := $(basename $(notdir $(wildcard pipelines/*.toml)))

.PHONY: demo test lint validate reference bench

demo: .venv/.has-test
	$(BIN)/flightval run oedipus-c --out out/oedipus-c

test: .venv/.has-test
	$(BIN)/pytest --numprocesses 2

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/.has-test
	$(MAKE) --no-print-directory --jobs 2 --output-sync --keep-going $(STUDIES:%=study-%)
	$(BIN)/pytest --numprocesses 2 tests/delivery

study-%: .venv/.has-test
	$(BIN)/flightval run $* --check --no-cache --out out/$*

reference: .venv/.has-test
	$(BIN)/python docs/make_reference.py > docs/reference.md

bench: .venv/.has-bench
	set -e; for script in $(basename $(notdir $(wildcard tests/benchmarks/bench_*.py))); do \
		$(BIN)/python -m tests.benchmarks.$$script; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@
