# Every target sets up .venv by itself, with the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUN := $(BIN)/evsim run
SCRIPT := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments
# More settings for the paper's tables, as in: make reproduce ARGS="seed=7"
ARGS ?=

.PHONY: help install reproduce tables figures test lint
.NOTPARALLEL:

help: ## list the targets, with their rough cost on two cores
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-11s %s\n", $$1, $$2}' Makefile

install: $(VENV)/.installed ## set up .venv, with the command .venv/bin/evsim (1 min)

reproduce: tables figures ## the paper's tables, the comparison and the figures (1 min)
	@tail -n 1 results/paper/comparison.md

tables: install
	$(RUN) experiment=paper $(ARGS) integration=accurate compare_with_paper=false output=results/paper_accurate
	$(RUN) experiment=paper $(ARGS) output=results/paper

figures: install ## the figures of the reproduction, from its summaries (20 s)
	$(SCRIPT).figures

test: $(VENV)/.developer ## the tests (3 min)
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.developer ## ruff and mypy (1 min)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/.developer: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	@touch $@
