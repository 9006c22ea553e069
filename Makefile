# Every target sets up .venv by itself, with the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUN := $(BIN)/evsim run
SCRIPT := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments
THEORY := theorem1 tangent_cone choice_of_m approximation_rate smoothness lemma1 lemma2
# More settings for the paper's tables, as in: make reproduce ARGS="seed=7"
ARGS ?=

.PHONY: help install reproduce tables figures theory estimators accuracy coverage bench bench-scale \
	all test lint
.NOTPARALLEL:

help: ## list the targets, with their rough cost on two cores
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-12s %s\n", $$1, $$2}' Makefile

install: $(VENV)/.installed ## set up .venv, with the command .venv/bin/evsim (1 min)

reproduce: tables figures ## the paper's tables, the comparison and the figures (1 min)
	@tail -n 1 results/paper/comparison.md

tables: install
	$(RUN) experiment=paper $(ARGS) integration=accurate compare_with_paper=false output=results/paper_accurate
	$(RUN) experiment=paper $(ARGS) output=results/paper

figures: install ## the figures of the reproduction, from its summaries (20 s)
	$(SCRIPT).figures

theory: install ## the paper's lemmas, limit laws and open problem, with checks (2 min)
	printf '%s\n' $(THEORY) | xargs -P 2 -I {} env $(SCRIPT).theory.{}

estimators: install ## all estimators across the models, and the default's evidence (8 min)
	$(RUN) experiment=estimators output=results/estimators
	$(RUN) experiment=estimators_bivariate output=results/estimators_bivariate
	$(SCRIPT).ranking
	$(SCRIPT).default_estimator

accuracy: install ## the error of the integration rule, and of coarse lattices (4 min)
	$(SCRIPT).integration_error
	$(SCRIPT).lattice_gain

coverage: install ## the coverage of the bands, and the test's size and power (20 min)
	$(SCRIPT).coverage
	$(SCRIPT).coverage_by_dimension

bench: install ## speed and memory against quadprog, and R if it has evd and quadprog (4 min)
	$(SCRIPT).bench.tables
	$(SCRIPT).bench.fits

bench-scale: install ## 2.7 million samples, and large lattices beside quadprog (25 min)
	$(SCRIPT).bench.replications
	$(SCRIPT).bench.lattices

all: reproduce theory estimators accuracy coverage bench bench-scale ## all of results/ (65 min)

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
