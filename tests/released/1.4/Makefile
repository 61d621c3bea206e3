# Runs the notebooks through papermill, each only when it is stale. `make help` lists the targets.
.DELETE_ON_ERROR:
.SUFFIXES:
.DEFAULT_GOAL := all

ifeq ($(OS),Windows_NT)
$(error this Makefile needs Linux or macOS: on Windows use WSL, or 'pip install .' for the qcigv command alone)
endif
ifneq ($(origin SCENARIO),command line)
SCENARIO :=
endif
BUDGET := paper
SCHEDULER :=
# Which stored runs are computed again: `short` for the short experiments and a sample of the others, or `all`.
RUNS := short
PYTHON ?= python3
VARIABLES := SCENARIO BUDGET PYTHON NOTEBOOK PARAMETERS ONLY LAB_FLAGS SCHEDULER RUNS
mistyped := $(filter-out $(VARIABLES),$(foreach v,$(.VARIABLES),$(if $(findstring command,$(origin $v)),$v)))
$(if $(mistyped),$(error unknown variable $(mistyped) (known: $(VARIABLES))))

# What the user typed stays text: make does not expand it, and the shell gets it only through `quote`.
$(foreach v,SCENARIO BUDGET NOTEBOOK PARAMETERS ONLY SCHEDULER RUNS,$(eval override $v := $$(value $v)))
quote = '$(subst ','\'',$(1))'
$(if $(filter-out paper quick,$(BUDGET)),$(error BUDGET is paper or quick, not $(BUDGET)))
export PARAMETERS

# Two notebooks at a time, so that one computes while the other starts up or draws.
ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
MAKEFLAGS += -j2
endif

# `qcigv init` writes installed.mk, which names a Python that already has the library.
-include installed.mk
ifdef INSTALLED_PYTHON
RUN := $(call quote,$(INSTALLED_PYTHON))
ENVIRONMENT :=
else
RUN := .venv/bin/python
ENVIRONMENT := .venv/installed
# An environment holds its folder's path, so in a copied or renamed clone it would run another folder's library.
LINK := $(wildcard .venv/lib/*/site-packages/*qcigv*.pth)
MOVED := $(if $(LINK),$(shell grep -qxF "$$(pwd -P)" $(LINK) || echo yes))
endif
CHAIN := $(RUN) -m qcigv_lib.chain
export JUPYTER_PREFER_ENV_PATH := 1
export QCIGV_SCHEDULER := $(SCHEDULER)

# The chain's own notebooks, as in qcigv_lib/chain/notebooks.py. Make leaves any other alone.
NOTEBOOKS := 00_overview 10_section1_tables 20_section2_model 31_section3_sparrows 32_section3_cat_map
NOTEBOOKS += 33_section3_distributions 34_section3_decoder 35_section3_dmssa 41_section4_terminal
NOTEBOOKS += 42_section4_calibration 43_section4_table8 44_section4_savings 45_section4_convergence
NOTEBOOKS += 46_section4_timelines 51_audit_fair_comparison 52_audit_fleet 53_audit_zero_bias 54_audit_readings
NOTEBOOKS += 55_audit_algorithms 56_audit_vehicles 57_audit_choices 58_audit_ranges 59_audit_claims 61_beyond_milp
NOTEBOOKS += 62_beyond_bound 63_beyond_anneal 64_beyond_trade_off 65_beyond_replay 66_beyond_optimisers 67_beyond_quay
NOTEBOOKS += 71_template_your_ship 72_template_your_experiment 73_template_your_objective

# The end of a notebook's name is its topic, and its make target. The slow ones come first.
PAPER_PER_SCENARIO := table8 fair_comparison fleet savings convergence timelines tables decoder terminal
PAPER_COMMON := calibration zero_bias overview model sparrows dmssa
# These write to the scenario's folder, but do not depend on it: they run once, and the results are copied.
MIRRORED := cat_map distributions
BEYOND_PER_SCENARIO := bound anneal trade_off replay optimisers quay
BEYOND_COMMON := milp readings algorithms vehicles choices ranges
TEMPLATES := your_ship your_experiment your_objective
USING_TABLE8 := savings convergence timelines fair_comparison fleet $(BEYOND_PER_SCENARIO)
WITH_STUDIES := table8 fair_comparison fleet anneal trade_off optimisers quay
PER_SCENARIO := $(PAPER_PER_SCENARIO) $(MIRRORED) $(BEYOND_PER_SCENARIO)
COMMON := $(PAPER_COMMON) $(BEYOND_COMMON) $(TEMPLATES)

ifeq ($(SCENARIO),)
NAMES := $(if $(filter quick,$(BUDGET)),calibrated,calibrated printed)
AUDIT := common
else
# The file's name names the results' folder, with _ for each sign that make or the shell would act on.
NAMES := $(basename $(notdir $(shell printf %s $(call quote,$(SCENARIO)) | LC_ALL=C tr -c 'A-Za-z0-9/._+@\200-\377-' _)))
AUDIT := $(NAMES)
endif
OWN := $(if $(filter-out printed calibrated closest,$(SCENARIO)),build/scenarios/$(NAMES).toml)
BOTH := $(filter 2,$(words $(NAMES)))

STAMPS := build/stamps/$(if $(filter all,$(RUNS)),studies,$(BUDGET))
LIBRARY := build/stamps/library
INPUTS := $(LIBRARY) $(wildcard data/paper/* data/example/*) notebooks/evidence.py
notebook = $(foreach t,$(1),notebooks/$(or $(filter %_$(t),$(NOTEBOOKS)),$(t)).ipynb)
each = $(foreach t,$(1),$(foreach n,$(if $(filter $(t),$(MIRRORED)),$(firstword $(NAMES)),$(NAMES)),$(STAMPS)/$(n)/$(t)))
once = $(addprefix $(STAMPS)/common/,$(1))
COUNTER := $(STAMPS)/counter
STEP = $(CHAIN) run --stamp $@ --counter $(COUNTER) --budget $(BUDGET) --runs $(call quote,$(RUNS))
MANIFEST = $(CHAIN) manifest --budget $(BUDGET) $(if $(SCENARIO),--scenario $(or $(OWN),$(NAMES)))
RUN_STAMP := $(call quote,build/stamps/own/run/$(subst /,_,$(subst .,_,$(NOTEBOOK))))
SUMMARY = $(CHAIN) summary $^

# A notebook that finds a changed solver leaves this file, since the notebooks before it may have used stale runs.
AGAIN := build/stamps/again
define finish_with
@test -e $(AGAIN) || $(1)
+@test ! -e $(AGAIN) || { rm $(AGAIN) && echo "Starting again." && $(MAKE) --no-print-directory $@; }
endef

.PHONY: all paper quick trial studies claims site report run test lint pytest verify bench lab lock clean help
.PHONY: always forecast count
.PHONY: $(PER_SCENARIO) $(COMMON)

PAPER := $(if $(SCENARIO),,$(call once,$(PAPER_COMMON))) $(call each,$(PAPER_PER_SCENARIO) $(MIRRORED))

all: $(PAPER) $(STAMPS)/$(AUDIT)/claims $(if $(SCENARIO),,$(call once,$(TEMPLATES))) ## every table and figure, and the audit
	$(call finish_with,$(MANIFEST))

paper: $(PAPER) ## only the paper's own tables, figures and experiments
	$(call finish_with,$(SUMMARY))

quick: $(ENVIRONMENT) ## the chain on a small budget, into build/quick/
	@$(MAKE) --no-print-directory BUDGET=quick trial

studies: $(ENVIRONMENT) ## compute in full the long studies that make only samples; SCHEDULER=tcp://... for Dask
ifeq ($(RUNS),all)
studies: $(call each,$(WITH_STUDIES)) $(if $(SCENARIO),,$(call once,calibration $(BEYOND_COMMON) your_experiment))
	$(call finish_with,$(SUMMARY))
else
	@$(MAKE) --no-print-directory RUNS=all studies
endif

claims: $(STAMPS)/$(AUDIT)/claims ## the audit, and whatever it rests on
	$(call finish_with,$(CHAIN) summary $(call each,$(PER_SCENARIO)) $(call once,$(BEYOND_COMMON)))

site: $(ENVIRONMENT) ## the notebooks and the manual as one static site, in build/site/
	@$(CHAIN) site

report: $(ENVIRONMENT) ## the replication report, docs/report.pdf, from the results that are here
	@$(CHAIN) report

run: $(ENVIRONMENT) ## one notebook with other values: NOTEBOOK=your_ship PARAMETERS="cranes: 4, seed: 2"
	@$(CHAIN) run $(call quote,notebooks/$(NOTEBOOK).ipynb) --stamp $(RUN_STAMP) --budget $(BUDGET) \
		$(if $(filter all,$(RUNS)),--runs by-hand-all) \
		$(if $(SCENARIO),--scenario=$(call quote,$(SCENARIO))) --parameters="$$PARAMETERS"
	@$(CHAIN) summary $(RUN_STAMP)
	@printf 'the executed copy is build/notebooks/own/run/%s.ipynb\n' $(call quote,$(NOTEBOOK))

define in_scenario
$(STAMPS)/$(1)/$(2): $(call notebook,$(2)) $(INPUTS) $(OWN) $(if $(filter $(2),$(USING_TABLE8)),$(STAMPS)/$(1)/table8)
	@$$(STEP) $$< --scenario "$(or $(OWN),$(1))" $(and $(BOTH),$(filter $(2),$(MIRRORED)),--mirror printed)
endef
$(foreach n,$(NAMES),$(foreach t,$(PER_SCENARIO),$(eval $(call in_scenario,$(n),$(t)))))
$(foreach n,$(NAMES),$(eval $(STAMPS)/$(n)/optimisers: $(STAMPS)/$(n)/fair_comparison))
$(foreach n,$(NAMES),$(eval $(STAMPS)/$(n)/anneal: $(STAMPS)/$(n)/bound))
$(foreach n,$(NAMES),$(eval $(STAMPS)/$(n)/trade_off $(STAMPS)/$(n)/replay: $(STAMPS)/$(n)/anneal))
$(foreach n,$(NAMES),$(eval $(STAMPS)/$(n)/quay: $(STAMPS)/$(n)/anneal $(STAMPS)/$(n)/fleet))

define in_common
$(STAMPS)/common/$(1): $(call notebook,$(1)) $(INPUTS)
	@$$(STEP) $$<
endef
$(foreach t,$(COMMON),$(eval $(call in_common,$(t))))
# The quick budget's second lane has these in the order of BEYOND_COMMON, so readings must stay before them.
$(call once,vehicles ranges): $(call once,readings)

ifneq ($(BOTH),)
# The calibrated run rewrites its notebook, which would leave an earlier reader of that file looking stale.
$(foreach t,$(PER_SCENARIO),$(eval $(STAMPS)/printed/$(t): | $(STAMPS)/calibrated/$(t)))
# The study of terminals reads Table 8's runs.
$(call once,readings): | $(call each,table8)
# The study of cranes and vehicles reads the runs of these two.
$(call once,vehicles): | $(call each,fleet anneal)
# The calibration ends with some of Table 8's runs, which need not be made twice.
$(call each,table8): | $(call once,calibration)
endif

ifneq ($(filter calibrated,$(NAMES)),)
# The template adds a column to the stored Table 8.
$(call once,your_experiment): $(STAMPS)/calibrated/table8
endif

$(STAMPS)/$(AUDIT)/claims: $(call notebook,claims) $(call each,$(PER_SCENARIO)) $(call once,zero_bias $(BEYOND_COMMON))
	@$(STEP) $< --scenarios $(or $(OWN),$(sort $(NAMES)))

# Under the quick budget, starting a kernel takes longer than a notebook does. So they run in two lanes.
LANE_1 := table8 $(USING_TABLE8) $(if $(SCENARIO),,your_experiment)
LANE_2 := $(MIRRORED) tables decoder terminal $(if $(SCENARIO),zero_bias $(BEYOND_COMMON),$(filter-out your_experiment,$(COMMON)))
LANES := $(addprefix $(STAMPS)/$(firstword $(NAMES))/lane,1 2)
$(firstword $(LANES)): $(call notebook,$(LANE_1))
$(lastword $(LANES)): $(call notebook,$(LANE_2))
$(LANES): $(STAMPS)/$(firstword $(NAMES))/lane%: $(INPUTS) $(OWN)
	@$(STEP) $(call notebook,$(LANE_$*)) --scenario "$(or $(OWN),$(firstword $(NAMES)))"
$(STAMPS)/$(AUDIT)/after_lanes: $(call notebook,claims) $(LANES)
	@$(STEP) $< --scenarios $(or $(OWN),$(NAMES))
trial: $(STAMPS)/$(AUDIT)/after_lanes
	$(call finish_with,$(MANIFEST))

# Before the first notebook, a dry run counts those that are due, so that each can say "[12/48]". The two files that
# are always looked at are up to date by then, and the dry run must take them to be.
ALWAYS := $(if $(QCIGV_COUNTING),,always)
DRY_RUN = QCIGV_COUNTING=1 $(MAKE) --dry-run -j1 $(MAKECMDGOALS) 2> /dev/null
$(call each,$(PER_SCENARIO)) $(call once,$(COMMON)) $(LANES): | $(if $(QCIGV_COUNTING),,count)
count: $(LIBRARY) $(OWN)
	@mkdir -p $(STAMPS)
	@$(DRY_RUN) | grep -F -e '--counter $(COUNTER)' | grep -o ' notebooks/' | wc -l > $(COUNTER)

# This changes with the library's source, the numerical libraries' versions, and the solvers found to have changed.
$(LIBRARY): $(ENVIRONMENT) $(ALWAYS)
	@$(CHAIN) library $@

ifneq ($(and $(filter paper,$(BUDGET)),$(filter all claims $(if $(filter all,$(RUNS)),studies),$(or $(MAKECMDGOALS),all))),)
$(LIBRARY): | forecast
endif
forecast: $(ENVIRONMENT) $(OWN)
	@$(CHAIN) forecast --runs $(call quote,$(RUNS)) --scenarios $(or $(OWN),$(NAMES))

# A copy that changes only with the file's content, whichever path it came from.
build/scenarios/$(firstword $(NAMES)).toml: $(ENVIRONMENT) $(ALWAYS)
	@$(CHAIN) adopt -- $(call quote,$(SCENARIO)) $@

$(foreach t,$(PER_SCENARIO),$(eval $(t): $(call each,$(t))))
$(foreach t,$(COMMON),$(eval $(t): $(call once,$(t))))
$(PER_SCENARIO) $(COMMON):
	$(call finish_with,$(SUMMARY))

# Each run lists what it wrote, so that a deleted or edited output makes its notebook stale.
-include $(wildcard $(STAMPS)/*/*.mk)
$(wildcard $(STAMPS)/*/*.mk): ;

test: lint pytest ## ruff, mypy, the tests, and nbval on every notebook (in a clone)

lint: $(ENVIRONMENT)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

# tests/test_notebooks.py starts nbval itself, on a copy of each notebook.
pytest: $(ENVIRONMENT)
	OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -q -p no:nbval -n 2 --dist worksteal

verify: $(ENVIRONMENT) ## make again in a scratch folder and compare; ONLY=target for a part, or ONLY=studies
	@$(CHAIN) verify $(foreach word,$(ONLY),$(call quote,$(word)))

bench: $(ENVIRONMENT) build/peer/installed ## measure speed and memory, beside mealpy (in a clone); ONLY=search for a part
	$(RUN) tests/bench/run.py build/peer/bin/python $(foreach word,$(ONLY),$(call quote,$(word)))

# JupyterLab plays an animation only in a notebook that it trusts, and we vouch only for outputs that were made here.
# A notebook that fails must not keep JupyterLab shut, since that is where it gets mended.
lab: $(ENVIRONMENT) ## open the notebooks in JupyterLab
	-@test -e $(call once,overview) || $(MAKE) --no-print-directory $(call once,overview)
	-@$(CHAIN) trust
	$(RUN) -m jupyterlab notebooks/00_overview.ipynb --ServerApp.root_dir=. $(LAB_FLAGS)

lock: ## rewrite requirements.lock from pyproject.toml (needs uv)
	uv pip compile pyproject.toml --universal --all-extras --python-version 3.11 --fork-strategy fewest \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements.lock

# build/runs stays, since users may keep a cache there.
clean: ## forget what has been run, so that make runs every notebook again
	rm -rf build/stamps build/quick build/notebooks build/results build/scenarios build/site

help: ## this list
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-8s %s\n", $$1, $$2}' Makefile
	@echo "One notebook: make followed by any of"
	@echo $(sort $(PER_SCENARIO) $(COMMON)) | fold -s -w 90 | sed 's/^/  /'
	@echo "One scenario: add SCENARIO=printed, calibrated, closest or path/to/mine.toml"

.venv/installed: pyproject.toml requirements.lock $(if $(MOVED),always)
	@$(PYTHON) qcigv_lib/chain/supported.py
ifneq ($(MOVED),)
	@echo "This folder was copied or moved, so .venv is built again. Install again any package that you added to it."
	rm -rf .venv
endif
	$(PYTHON) -m venv .venv
	$(RUN) -m pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.lock --editable ".[dask,optimisers,report,site,test]"
	@$(CHAIN) compile
	@$(RUN) -m compileall -qq -j 0 -x '/tests/' .venv/lib > /dev/null 2>&1 || true
	@touch $@

build/peer/installed: pyproject.toml
	$(PYTHON) -m venv build/peer
	build/peer/bin/python -m pip install --quiet --upgrade "pip>=25.1"
	build/peer/bin/python -m pip install --quiet --group peer
	@touch $@
