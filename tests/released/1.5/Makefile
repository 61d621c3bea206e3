# The chain of notebooks, which papermill runs and nbval checks. `make help` lists the targets.
# The settings come first, then the chain, and then the other targets.
.DELETE_ON_ERROR:
.SUFFIXES:
.DEFAULT_GOAL := all

# ---- Settings ----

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
# How many notebooks run at a time. With two, one computes while the other starts up or draws.
JOBS := 2
PYTHON ?= python3
VARIABLES := SCENARIO BUDGET PYTHON NOTEBOOK PARAMETERS ONLY LAB_FLAGS SCHEDULER RUNS JOBS
mistyped := $(filter-out $(VARIABLES),$(foreach v,$(.VARIABLES),$(if $(findstring command,$(origin $v)),$v)))
$(if $(mistyped),$(error unknown variable $(mistyped) (known: $(VARIABLES))))

# What the user typed stays text: make does not expand it, and the shell gets it only through `quote`.
$(foreach v,SCENARIO BUDGET NOTEBOOK PARAMETERS ONLY SCHEDULER RUNS JOBS,$(eval override $v := $$(value $v)))
quote = '$(subst ','\'',$(1))'
$(if $(filter-out paper quick,$(BUDGET)),$(error BUDGET is paper or quick, not $(BUDGET)))
export PARAMETERS
export JUPYTER_PREFER_ENV_PATH := 1
export QCIGV_SCHEDULER := $(SCHEDULER)

ifeq ($(JOBS),1)
.NOTPARALLEL:
else ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
MAKEFLAGS += -j$(JOBS)
endif

# The Python to use: the one that `qcigv init` named, or an active environment that has this clone, or else .venv.
-include installed.mk
ifndef INSTALLED_PYTHON
INSTALLED_PYTHON := $(shell $(PYTHON) -I qcigv_lib/chain/supported.py --if-installed 2> /dev/null)
endif
RUN := $(if $(INSTALLED_PYTHON),$(call quote,$(INSTALLED_PYTHON)),.venv/bin/python)
ENVIRONMENT := $(if $(INSTALLED_PYTHON),,.venv/installed)
CHAIN := $(RUN) -m qcigv_lib.chain
# This runs a tool as `python -m` does, but starts it two seconds sooner.
TOOL := -m qcigv_lib.chain.startup

ifeq ($(SCENARIO),)
SCENARIOS := calibrated $(if $(filter paper,$(BUDGET)),printed)
else
# The file's name names the results' folder, with _ for each sign that make or the shell would act on.
SCENARIOS := $(basename $(notdir $(shell printf %s $(call quote,$(SCENARIO)) | LC_ALL=C tr -c 'A-Za-z0-9/._+@\200-\377-' _)))
endif
SCENARIO_FILE := $(if $(filter-out printed calibrated closest,$(SCENARIO)),build/scenarios/$(SCENARIOS).toml)

# ---- The chain ----

# A notebook that has run leaves a stamp in DONE. Every notebook needs the INPUTS.
DONE := build/stamps/$(if $(filter all,$(RUNS)),studies,$(BUDGET))
# A notebook that sets the scenarios side by side has its stamp here.
JOINT := $(DONE)/$(if $(SCENARIO),$(SCENARIOS),common)
INPUTS := build/stamps/library $(wildcard data/paper/* data/example/*) notebooks/evidence.py $(SCENARIO_FILE)
# The stamps of some topics in each scenario; and the same, but only if the scenarios are the built-in ones.
each = $(foreach topic,$(1),$(foreach scenario,$(SCENARIOS),$(DONE)/$(scenario)/$(topic)))
built_in = $(if $(SCENARIO),,$(call each,$(1)))

# The engine, in qcigv_lib/chain/engine.py, starts the kernel, keeps the notebook's outputs and writes the stamp.
PAPERMILL = $(COUNT); QCIGV_STAMP=$@ QCIGV_RUNS=$(call quote,$(RUNS)) \
	$(RUN) $(TOOL) papermill --engine qcigv --log-level ERROR --cwd notebooks $< $(subst /stamps/,/notebooks/,$(@D))/$(<F) \
	-r budget $(BUDGET)
IN_SCENARIO = -r scenario $(or $(SCENARIO_FILE),$*)
IN_ALL_SCENARIOS = -y 'scenarios: [$(or $(SCENARIO_FILE),$(subst calibrated printed,calibrated$(COMMA) printed,$(SCENARIOS)))]'
# A template saves its work under build/, where it cannot replace a user's.
OUT = -r out ../build$(if $(filter quick,$(BUDGET)),/quick)/results
COMMA := ,
# make counts the notebooks as it starts them, out of those that its goal may need.
COUNT = $(eval STARTED += $@)echo '[$(words $(STARTED))$(addprefix /,$(TOTAL))] $(basename $(<F)) ($(notdir $(@D)))'

# These lists are read from the rules below, by the notebooks' numbers. So a new notebook needs only its rule.
topics = $(shell sed -nE 's,^.{2}$(1)/([a-z0-9_]+): +notebooks/($(2))_.*,\1,p' Makefile)
per_scenario = $(call each,$(call topics,DONE./%,$(1)))
common = $(addprefix $(DONE)/common/,$(call topics,DONE./common,$(1)))
stamps = $(call per_scenario,$(1)) $(if $(SCENARIO),,$(call common,$(1)))
TOPICS := $(call topics,[^:]*,[0-9]+)
PAPER := $(call each,table8) $(call stamps,[1-4].|52) $(JOINT)/reproduction $(call stamps,00)
FINDINGS := $(call per_scenario,[3-6].) $(call common,[56].)

# One rule for each notebook: its stamp, its file, and what else it needs. % is the scenario.

# Sections 1 to 3: Tables 1 to 3 and 7 (tables), Figures 2 and 3 (cat_map), Figure 4 (distributions),
# and Tables 4 to 6 with Figures 5 to 7 (decoder)
$(DONE)/%/tables:           notebooks/10_section1_tables.ipynb        $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/common/model:       notebooks/20_section2_model.ipynb         $(INPUTS) ; @$(PAPERMILL)
$(DONE)/common/sparrows:    notebooks/31_section3_sparrows.ipynb      $(INPUTS) ; @$(PAPERMILL)
$(DONE)/%/cat_map:          notebooks/32_section3_cat_map.ipynb       $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/distributions:    notebooks/33_section3_distributions.ipynb $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/decoder:          notebooks/34_section3_decoder.ipynb       $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/common/dmssa:       notebooks/35_section3_dmssa.ipynb         $(INPUTS) ; @$(PAPERMILL)
# Section 4: Figures 1 and 8 (terminal), Table 8, Figure 9 (savings), Figure 10 (convergence), Figure 11 (timelines)
$(DONE)/%/terminal:         notebooks/41_section4_terminal.ipynb      $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/common/calibration: notebooks/42_section4_calibration.ipynb   $(INPUTS) ; @$(PAPERMILL)
$(DONE)/%/table8:           notebooks/43_section4_table8.ipynb        $(INPUTS) ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/savings:          notebooks/44_section4_savings.ipynb       $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/convergence:      notebooks/45_section4_convergence.ipynb   $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/timelines:        notebooks/46_section4_timelines.ipynb     $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(JOINT)/reproduction:      notebooks/47_section4_reproduction.ipynb  $(call each,savings convergence timelines fleet) ; @$(PAPERMILL) $(IN_ALL_SCENARIOS)
$(DONE)/common/overview:    notebooks/00_overview.ipynb               $(INPUTS) $(if $(SCENARIO),,$(JOINT)/reproduction) ; @$(PAPERMILL)
# The audit
$(DONE)/%/fair_comparison:  notebooks/51_audit_fair_comparison.ipynb  $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/fleet:            notebooks/52_audit_fleet.ipynb            $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/common/zero_bias:   notebooks/53_audit_zero_bias.ipynb        $(INPUTS) ; @$(PAPERMILL)
$(DONE)/common/readings:    notebooks/54_audit_readings.ipynb         $(INPUTS) $(call built_in,table8) ; @$(PAPERMILL)
$(DONE)/common/algorithms:  notebooks/55_audit_algorithms.ipynb       $(INPUTS) ; @$(PAPERMILL)
$(DONE)/common/vehicles:    notebooks/56_audit_vehicles.ipynb         $(DONE)/common/readings $(call built_in,fleet anneal) ; @$(PAPERMILL)
$(DONE)/common/choices:     notebooks/57_audit_choices.ipynb          $(INPUTS) ; @$(PAPERMILL)
$(DONE)/common/ranges:      notebooks/58_audit_ranges.ipynb           $(DONE)/common/readings ; @$(PAPERMILL)
$(JOINT)/claims:            notebooks/59_audit_claims.ipynb           $(FINDINGS) ; @$(PAPERMILL) $(IN_ALL_SCENARIOS)
# Beyond the paper
$(DONE)/common/milp:        notebooks/61_beyond_milp.ipynb            $(INPUTS) ; @$(PAPERMILL)
$(DONE)/%/bound:            notebooks/62_beyond_bound.ipynb           $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/anneal:           notebooks/63_beyond_anneal.ipynb          $(DONE)/%/bound ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/trade_off:        notebooks/64_beyond_trade_off.ipynb       $(DONE)/%/anneal ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/replay:           notebooks/65_beyond_replay.ipynb          $(DONE)/%/anneal ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/optimisers:       notebooks/66_beyond_optimisers.ipynb      $(DONE)/%/fair_comparison ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/%/quay:             notebooks/67_beyond_quay.ipynb            $(DONE)/%/anneal $(DONE)/%/fleet ; @$(PAPERMILL) $(IN_SCENARIO)
$(DONE)/common/greedy:      notebooks/68_beyond_greedy.ipynb          $(DONE)/common/readings ; @$(PAPERMILL)
# Templates
$(DONE)/common/your_ship:       notebooks/71_template_your_ship.ipynb       $(INPUTS) ; @$(PAPERMILL) $(OUT)/your_ship
$(DONE)/common/your_experiment: notebooks/72_template_your_experiment.ipynb $(INPUTS) $(call built_in,table8) ; @$(PAPERMILL) $(OUT)/your_experiment.jsonl
$(DONE)/common/your_objective:  notebooks/73_template_your_objective.ipynb  $(INPUTS) ; @$(PAPERMILL) $(OUT)/your_objective.tex

# Each run lists the files that it wrote, so that a deleted or edited output makes its notebook stale.
-include $(wildcard $(DONE)/*/*.mk)
$(wildcard $(DONE)/*/*.mk): ;

# ---- Targets ----

.PHONY: all paper quick trial studies site report run test lint pytest nbval verify bench lab lock clean help always
.PHONY: $(TOPICS)

COMMON := $(call common,[0-9]+)
ALL := $(PAPER) $(FINDINGS) $(JOINT)/claims $(call stamps,[0-9]+)
all: TOTAL = $(words $(sort $(ALL)))
paper: TOTAL = $(words $(sort $(PAPER)))
studies: TOTAL = $(words $(sort $(call stamps,[0-9]+) $(if $(SCENARIO),,$(JOINT)/reproduction)))

all: $(ALL) ## every table and figure, and the audit
	@$(CHAIN) manifest --budget $(BUDGET) $(if $(SCENARIO),--scenario $(or $(SCENARIO_FILE),$(SCENARIOS)))

paper: $(PAPER) ## only the paper's own tables and figures, and the comparison with them
	@$(CHAIN) summary $^

quick trial: $(ENVIRONMENT) ## the chain on a small budget, into build/quick/
	@$(MAKE) --no-print-directory BUDGET=quick

studies: $(ENVIRONMENT) ## compute in full the long studies that make only samples; SCHEDULER=tcp://... for Dask
ifeq ($(RUNS),all)
studies: $(call each,table8) $(call stamps,[0-9]+)
	@$(CHAIN) summary $^
else
	@$(MAKE) --no-print-directory RUNS=all studies
endif

claims: $(JOINT)/claims ## the audit, and whatever it rests on
	@$(CHAIN) summary $(FINDINGS)

# Any other topic, such as table8, is a target for the stamps of that name.
$(foreach topic,$(filter-out claims,$(TOPICS)),$(eval $(topic): $(filter %/$(topic),$(ALL) $(COMMON))))
$(filter-out claims,$(TOPICS)):
	@$(CHAIN) summary $^

site: $(ENVIRONMENT) ## the notebooks and the manual as one static site, in build/site/
	@$(CHAIN) site

report: $(ENVIRONMENT) ## the replication report, docs/report.pdf, from the results that are here
	@$(CHAIN) report

RUN_STAMP := $(call quote,build/stamps/own/run/$(subst /,_,$(subst .,_,$(NOTEBOOK))))
run: $(ENVIRONMENT) ## one notebook with other values: NOTEBOOK=your_ship PARAMETERS="cranes: 4, seed: 2"
	@$(CHAIN) run $(call quote,notebooks/$(NOTEBOOK).ipynb) --stamp $(RUN_STAMP) --budget $(BUDGET) \
		$(if $(filter all,$(RUNS)),--runs by-hand-all) \
		$(if $(SCENARIO),--scenario=$(call quote,$(SCENARIO))) --parameters="$$PARAMETERS"
	@$(CHAIN) summary $(RUN_STAMP)
	@printf 'the executed copy is build/notebooks/own/run/%s.ipynb\n' $(call quote,$(NOTEBOOK))

test: lint pytest nbval ## ruff, mypy, the tests, and nbval on every notebook (in a clone)

lint: $(ENVIRONMENT)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

pytest: $(ENVIRONMENT)
	OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -q -p no:nbval -n 2 --dist worksteal

# The notebooks run in a copy, so that a test changes no result here. Afterwards the copy's tables must equal ours.
nbval: $(ENVIRONMENT) | $(if $(filter test,$(MAKECMDGOALS)),pytest)
	@$(CHAIN) copy build/test
	cd build/test && . ./settings.sh && "$$PYTHON" $(TOOL) pytest -q -n 2 --dist loadfile --nbval --nbval-current-env notebooks
	@$(CHAIN) compare build/test

verify: $(ENVIRONMENT) ## make again in a scratch folder and compare; ONLY=target for a part, or ONLY=studies
	@$(CHAIN) verify $(foreach word,$(ONLY),$(call quote,$(word)))

bench: $(ENVIRONMENT) build/peer/installed ## measure speed and memory, beside mealpy (in a clone); ONLY=search for a part
	$(RUN) tests/bench/run.py build/peer/bin/python $(foreach word,$(ONLY),$(call quote,$(word)))

# JupyterLab plays an animation only in a notebook that it trusts, and we vouch only for outputs that were made here.
# So the overview runs first, without waiting for Table 8. If it fails, JupyterLab still opens, to mend it in.
lab: $(ENVIRONMENT) ## open the notebooks in JupyterLab
	-@test -e $(DONE)/common/overview || $(MAKE) --no-print-directory --assume-old=$(JOINT)/reproduction $(DONE)/common/overview
	-@$(CHAIN) trust
	$(RUN) -m jupyterlab notebooks/00_overview.ipynb --ServerApp.root_dir=. \
		--ContentsManager.pre_save_hook=qcigv_lib.chain.outputs.without_kernel_details $(LAB_FLAGS)

lock: ## rewrite requirements.lock from pyproject.toml (needs uv)
	uv pip compile pyproject.toml --universal --all-extras --python-version 3.11 --fork-strategy fewest \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements.lock

# build/runs stays, since users may keep a cache there.
clean: ## forget what has been run, so that make runs every notebook again
	rm -rf build/stamps build/quick build/notebooks build/results build/scenarios build/site build/test

help: ## this list
	@awk -F ':.*## ' '/^[a-z ]+:.*## / {split($$1, names, " "); printf "  make %-8s %s\n", names[1], $$2}' Makefile
	@echo "One notebook: make followed by any of"
	@echo $(sort $(TOPICS)) | fold -s -w 90 | sed 's/^/  /'
	@echo "One scenario: add SCENARIO=printed, calibrated, closest or path/to/mine.toml"
	@echo "One notebook at a time, if memory runs out: add JOBS=1"

# ---- What the notebooks rest on ----

# This changes with the library's source and the numerical libraries' versions.
build/stamps/library: $(ENVIRONMENT) always
	@$(CHAIN) library $@

# A copy that changes only with the file's content, whichever path it came from.
build/scenarios/$(firstword $(SCENARIOS)).toml: $(ENVIRONMENT) always
	@$(CHAIN) adopt -- $(call quote,$(SCENARIO)) $@

# An environment holds its folder's path, so in a copied or renamed clone it would run another folder's library.
LINK := $(wildcard .venv/lib/*/site-packages/*qcigv*.pth)
MOVED := $(if $(LINK),$(shell grep -qxF "$$(pwd -P)" $(LINK) || echo yes))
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
