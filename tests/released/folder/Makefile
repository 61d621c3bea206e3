# Runs the notebooks through papermill, each only when it is stale. `make help` lists the targets.
.DELETE_ON_ERROR:
.SUFFIXES:
.DEFAULT_GOAL := all

ifneq ($(origin SCENARIO),command line)
SCENARIO :=
endif
BUDGET := paper
PYTHON ?= python3
VARIABLES := SCENARIO BUDGET PYTHON NOTEBOOK PARAMETERS ONLY LAB_FLAGS
mistyped := $(filter-out $(VARIABLES),$(foreach v,$(.VARIABLES),$(if $(findstring command,$(origin $v)),$v)))
$(if $(mistyped),$(error unknown variable $(mistyped) (known: $(VARIABLES))))

# Two notebooks at a time, so that one computes while the other starts up or draws.
ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
MAKEFLAGS += -j2
endif

# `qcigv init` writes installed.mk, which names a Python that already has the library.
-include installed.mk
ifdef INSTALLED_PYTHON
RUN := "$(INSTALLED_PYTHON)"
ENVIRONMENT :=
else
RUN := .venv/bin/python
ENVIRONMENT := .venv/installed
endif
CHAIN := $(RUN) -m qcigv_lib.chain
export JUPYTER_PREFER_ENV_PATH := 1

PER_SCENARIO := 01_tables 03_terminal 04_cat_map 05_distributions 06_decoder 08_table8 09_savings \
	10_convergence 11_timelines 12_fair_comparison 13_fleet
BEYOND_PER_SCENARIO := 16_bound 17_anneal 18_trade_off 19_replay
USING_TABLE8 := 09_savings 10_convergence 11_timelines 12_fair_comparison $(BEYOND_PER_SCENARIO)
COMMON := 00_overview 02_model 07_calibration 14_zero_bias
BEYOND_COMMON := 15_milp 21_your_ship 22_your_experiment

space := $(subst x, ,x)
ifeq ($(SCENARIO),)
NAMES := $(if $(filter quick,$(BUDGET)),calibrated,calibrated printed)
AUDIT := common
else
NAMES := $(basename $(notdir $(subst $(space),_,$(SCENARIO))))
AUDIT := $(NAMES)
endif
OWN := $(if $(filter-out printed calibrated,$(SCENARIO)),build/scenarios/$(NAMES).toml)

STAMPS := build/stamps/$(BUDGET)
INPUTS := $(ENVIRONMENT) $(wildcard qcigv_lib/*.py qcigv_lib/*/*.py qcigv_lib/scenarios/* data/paper/* data/example/*)
each = $(foreach name,$(NAMES),$(addprefix $(STAMPS)/$(name)/,$(1)))
once = $(addprefix $(STAMPS)/common/,$(1))
FINDINGS := $(call each,$(PER_SCENARIO) $(BEYOND_PER_SCENARIO)) $(call once,14_zero_bias 15_milp)

.PHONY: all paper quick claims run test verify bench lab lock clean help always

all: $(if $(SCENARIO),,$(call once,07_calibration $(BEYOND_COMMON))) paper claims ## every table and figure, and the audit
	@$(CHAIN) manifest --budget $(BUDGET) $(if $(SCENARIO),--scenario "$(or $(OWN),$(SCENARIO))")

paper: $(if $(SCENARIO),,$(call once,$(COMMON))) $(call each,$(PER_SCENARIO)) ## only the paper's own tables, figures and experiments

quick: $(ENVIRONMENT) ## the chain on a small budget, into build/quick/
	@$(MAKE) --no-print-directory BUDGET=quick

claims: $(STAMPS)/$(AUDIT)/20_claims ## the audit, and whatever it rests on

run: $(ENVIRONMENT) ## one notebook with other values: NOTEBOOK=21_your_ship PARAMETERS="cranes: 4, seed: 2"
	@$(CHAIN) run "notebooks/$(NOTEBOOK).ipynb" --stamp "build/stamps/own/run/$(NOTEBOOK)" --budget $(BUDGET) \
		$(if $(SCENARIO),--scenario "$(SCENARIO)") --parameters "$$PARAMETERS"
	@echo "the executed copy is build/notebooks/own/run/$(NOTEBOOK).ipynb"

define scenario_rule
$(STAMPS)/$(1)/%: notebooks/%.ipynb $(INPUTS) $(OWN)
	@$(CHAIN) run $$< --stamp $$@ --budget $(BUDGET) --scenario "$(or $(OWN),$(1))"
$(addprefix $(STAMPS)/$(1)/,$(USING_TABLE8)): | $(STAMPS)/$(1)/08_table8
$(STAMPS)/$(1)/18_trade_off $(STAMPS)/$(1)/19_replay: | $(STAMPS)/$(1)/17_anneal
endef
$(foreach name,$(NAMES),$(eval $(call scenario_rule,$(name))))

# The calibrated run rewrites its notebook, which would leave an earlier printed run looking stale.
ifeq ($(NAMES),calibrated printed)
$(foreach n,$(PER_SCENARIO) $(BEYOND_PER_SCENARIO),$(eval $(STAMPS)/printed/$(n): | $(STAMPS)/calibrated/$(n)))
endif

# The calibration ends with Table 8's DMSSA runs, which need not be made twice.
ifeq ($(SCENARIO),)
$(call each,08_table8): | $(call once,07_calibration)
endif

$(STAMPS)/common/%: notebooks/%.ipynb $(INPUTS)
	@$(CHAIN) run $< --stamp $@ --budget $(BUDGET)

$(STAMPS)/$(AUDIT)/20_claims: notebooks/20_claims.ipynb $(FINDINGS)
	@$(CHAIN) run $< --stamp $@ --budget $(BUDGET) --scenarios $(or $(OWN),$(sort $(NAMES)))

# A copy that changes only with the file's content, whichever path it came from.
build/scenarios/$(firstword $(NAMES)).toml: $(ENVIRONMENT) always
	@$(CHAIN) adopt "$(SCENARIO)" $@

# One target for each notebook: its name without the number.
short = $(shell echo $(1) | cut -c4-)
$(foreach n,$(PER_SCENARIO) $(BEYOND_PER_SCENARIO),$(eval .PHONY: $(call short,$(n)))$(eval $(call short,$(n)): $(call each,$(n))))
$(foreach n,$(COMMON) $(BEYOND_COMMON),$(eval .PHONY: $(call short,$(n)))$(eval $(call short,$(n)): $(call once,$(n))))

# Each run lists what it wrote, so that a deleted or edited output makes its notebook stale.
-include $(wildcard $(STAMPS)/*/*.mk)
$(wildcard $(STAMPS)/*/*.mk): ;

test: $(ENVIRONMENT) ## ruff, mypy, the tests, and nbval on every notebook (in a clone)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(RUN) -m pytest -q -n 2 --dist worksteal

verify: $(ENVIRONMENT) ## recompute everything in a scratch folder and compare; ONLY=target for a part
	@$(CHAIN) verify $(ONLY)

bench: $(ENVIRONMENT) build/peer/installed ## measure speed and memory, beside mealpy (in a clone)
	$(RUN) tests/bench/run.py build/peer/bin/python

lab: $(ENVIRONMENT) ## open the notebooks in JupyterLab
	$(RUN) -m jupyterlab notebooks/00_overview.ipynb --ServerApp.root_dir=. $(LAB_FLAGS)

lock: ## rewrite requirements.lock from pyproject.toml (needs uv)
	uv pip compile pyproject.toml --universal --all-extras --python-version 3.11 --fork-strategy fewest \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements.lock

clean: ## forget what has been run, so that make computes everything again
	rm -rf build/stamps build/runs build/quick build/notebooks build/scenarios

help: ## this list
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-8s %s\n", $$1, $$2}' Makefile
	@echo "One notebook: make followed by any of"
	@echo $(foreach n,$(sort $(PER_SCENARIO) $(BEYOND_PER_SCENARIO) $(COMMON) $(BEYOND_COMMON)),$(call short,$(n))) | fold -s -w 90 | sed 's/^/  /'
	@echo "One scenario: add SCENARIO=printed, SCENARIO=calibrated or SCENARIO=path/to/mine.toml"

.venv/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(RUN) -m pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.lock --editable ".[dask,test]"
	@$(RUN) -m compileall -qq -j 0 -x '/tests/' .venv/lib > /dev/null 2>&1 || true
	@touch $@

build/peer/installed: pyproject.toml
	$(PYTHON) -m venv build/peer
	build/peer/bin/python -m pip install --quiet --upgrade "pip>=25.1"
	build/peer/bin/python -m pip install --quiet --group peer
	@touch $@
