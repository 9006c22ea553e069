# Every target sets up .venv by itself, with the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Stores and marks of finished steps. The name follows the code, so an interrupted `make all`
# resumes, and one after an edit starts afresh.
SOURCES = $(shell find evsim configs experiments -name '*.py' -o -name '*.yaml' -o -name '*.R' | LC_ALL=C sort)
WORK ?= outputs/results-$(firstword $(shell cat $(SOURCES) constraints.txt | cksum))
export WORK := $(WORK)
# Compiling all installed modules takes longer than installing them, so Python compiles those in use.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := $(BIN)/pytest -q -rfEs -n 2 --dist worksteal
RUN := $(BIN)/evsim run
SCRIPT := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments
THEORY := theorem1 tangent_cone choice_of_m approximation_rate smoothness lemma1 lemma2
done = $(patsubst %,$(WORK)/%.done,$(1))
# More settings for the paper's tables, as in: make reproduce ARGS="seed=7"
ARGS ?=

.PHONY: help install reproduce tables figures papers examples designs theory estimators networks accuracy coverage units \
	coverage-developed events bench bench-scale all test quick docs lint
.NOTPARALLEL:
# A script whose check is missed writes its page and then fails. That must not stop the others.
MAKEFLAGS += --keep-going

help: ## list the targets, with their rough cost on two cores
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-19s %s\n", $$1, $$2}' Makefile

install: $(VENV)/.installed ## set up .venv, with the command .venv/bin/evsim (1 min)

reproduce: tables figures ## the paper's tables, the comparison and the figures (1 min)
	@tail -n 1 results/paper/comparison.md

tables: install
	$(RUN) experiment=paper $(ARGS) integration=accurate compare_with_paper=false \
		output=$(WORK)/paper_accurate > /dev/null
	$(RUN) experiment=paper $(ARGS) output=$(WORK)/paper
	@$(SCRIPT).publish paper paper_accurate

figures: install ## the figures of the reproduction, from its summaries (20 s)
	$(SCRIPT).figures

papers: install ## five published papers, each with its verdict, on one page (6 min)
	$(SCRIPT).papers

examples: $(call done,examples) ## standard errors, a curve, tests, and rivals in R (1 min)

designs: papers examples $(call done,block_maxima) ## both of those, and block maxima (10 min)

theory: $(call done,$(THEORY:%=theory.%)) ## the paper's lemmas and limit distributions, with checks (3 min)

estimators: $(call done,ranking default_estimator) ## all estimators, and the default's evidence (14 min)

networks: $(call done,free_atoms smooth) ## free atoms, gaps and the smooth projection (20 min)

accuracy: $(call done,integration_error lattice_gain) ## the integration rule, coarse lattices (1 min)

coverage: $(call done,coverage interval_rules assumptions) ## intervals, their rules, and checks of assumptions (75 min)

coverage-developed: $(call done,coverage.developed) ## the same on the models that the rules were chosen on (40 min)

units: $(call done,margins places) ## return levels, and coordinates (35 min)

events: $(call done,events) ## joint extremes from daily series, against the maxima (30 min)

bench: $(call done,bench.events bench.tables bench.fits bench.networks bench.reading bench.own_code bench.curves_and_r) ## speed and memory against peers (25 min)

bench-scale: $(call done,bench.replications bench.lattices) ## many samples, large lattices (5 min)

all: ## all of results/, and then the checks that were missed (5 h)
	@$(MAKE) --no-print-directory reproduce designs theory estimators networks accuracy coverage units \
		coverage-developed events bench bench-scale || { grep -r --include='*.md' '^- FAIL' results; exit 1; }

$(WORK)/%.done: | install
	$(SCRIPT).$*
	@mkdir -p $(WORK) && touch $@

test: $(VENV)/.developer ## the tests (4 to 7 min)
	$(PYTEST)

quick: $(VENV)/.developer ## those that are not marked as slow (1 min)
	$(PYTEST) -m "not slow"

docs: $(VENV)/.developer ## the manual's site, as build/docs/index.html (1 min)
	rm -rf docs/reference/api
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs

lint: $(VENV)/.developer ## ruff and mypy (1 min)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt -e .
	@touch $@

$(VENV)/.developer: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt -e ".[dev]"
	@touch $@
