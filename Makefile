# Each target makes the environment that it needs. For another Python: make test PYTHON=python3.13 VENV=.venv313
VENV ?= .venv
EXTRAS ?= test,lint,dask,gurobi
WORKERS ?= 2
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif
# Plant files and mines to add to the benchmarks. The real block models are not ours to ship; they are used where they are found.
PLANTS ?= $(wildcard ../shared/cases/newman1/plant.toml ../shared/cases/datamine-gold/plant.toml)

MINES ?= $(wildcard $(addprefix ../shared/mines/,mclaughlin_limit/plant.toml marvin/plant.toml kd/plant.toml zuck_small/plant.toml newman1/newman1.pcpsp marvin-study/plant.toml))

.PHONY: install test test-quick lint docs bench bench-full bench-mines

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	$(BIN)/python -c "open('$@', 'w')"

test: install
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal $(TESTS)

test-quick: install
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal -m "not slow" $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: install
	$(BIN)/python -m millfeed.reference docs

bench: install
	$(BIN)/millfeed bench standard --out reports $(addprefix --plant ,$(PLANTS))

bench-full: install
	$(BIN)/millfeed bench full --out reports/full

bench-mines: install
	$(BIN)/python -m pip install --quiet --editable ".[peers]"
	$(BIN)/millfeed bench mines --out reports/mines $(addprefix --mine ,$(MINES))
