PYTHON ?= python3
VENV ?= .venv
SCENARIO ?= scenarios/neighborhood.yaml
# Many tests wait for containers and processes, so three workers also pay on two cores.
WORKERS ?= 3
BIN := $(VENV)/bin
KERNELS := $(shell grep -rlE --include="*.py" "numba|sims.compiling" simulators)

.PHONY: run install test check wheels oldest bench generate

run: install
	$(BIN)/flexcell run $(SCENARIO) $(ARGS)

install: $(VENV)/compiled

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "flexcell needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	@echo "Installing flexcell and its libraries into $(VENV). This takes a minute or two, once."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

# numba does not notice when a kernel's helper in another file changes, so its cache is emptied.
$(VENV)/compiled: $(VENV)/installed $(KERNELS)
	@echo "Compiling the kernels, so that no run waits for that."
	@find simulators -name '*.nb[ci]' -delete
	@$(BIN)/python -m compileall -q main simulators
	@$(BIN)/python -m flexcell_sims.precompile
	@touch $@

test: install
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal $(ARGS)

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

wheels: install
	UV=$(BIN)/uv .ci/check-wheels

oldest: install
	UV=$(BIN)/uv .ci/check-lower-bounds $(ARGS)

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

generate: install
	$(BIN)/flexcell schema > scenarios/scenario.schema.json
	$(BIN)/python -m flexcell.scenario.reference > docs/keys.md
	$(BIN)/python -m grafana.generate
