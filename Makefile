# Each target sets up what it needs in .venv. R is used where it is installed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The bridge to R is installed only where there is an R to build it against.
BRIDGE := $(if $(shell command -v Rscript),$(VENV)/.with-r)
# Two test processes with one thread each are quicker than one with many.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

.PHONY: demo test test-slow lint bench compare-r

demo: $(VENV)/.installed $(BRIDGE)
	$(BIN)/vineko select examples/simulated.csv --target y --seed 1
	@echo 'The truth: y depends on the 15 "signal" columns, and on no "noise" column.'

test: $(VENV)/.extra-test $(BRIDGE)
	$(PYTEST)

test-slow: $(VENV)/.extra-test $(BRIDGE)
	$(PYTEST) --dist load -m slow

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.extra-bench $(BRIDGE)
	$(BIN)/python benchmarks/run.py $(SUITES)

compare-r: $(VENV)/.installed $(BRIDGE)
	$(BIN)/python benchmarks/compare_r.py

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

$(VENV)/.with-r: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[r]' || echo 'rpy2 did not install, so the Python engine runs. See docs/r.md.'
	touch $@
