PYTHON ?= python3
VENV ?= .venv
SCENARIO ?= scenarios/neighborhood.yaml
BIN := $(VENV)/bin

.PHONY: run install test check bench generate

run: install
	$(BIN)/flexcell run $(SCENARIO) $(ARGS)

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "flexcell needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

generate: install
	$(BIN)/flexcell schema > scenarios/scenario.schema.json
	$(BIN)/python -m grafana.generate
