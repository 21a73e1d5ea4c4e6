PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Dozens of tests start a process, which would otherwise compile all the source anew.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses logical
NETWORK := random-walks --defender proactive --set graph=networkx:les_miserables

define show
$(BIN)/resample-gym train $(2) --from-scratch $(3) --out runs/demo-$(1) --overwrite
$(BIN)/resample-gym evaluate $(2) --episodes 200
endef

.PHONY: demo test test-slow test-bounds lint bench docs site

# Without --attack, evaluate plays every script that fits.
demo: $(VENV)/.train
	$(call show,groups,participant-group --defender landmark,--method search)
	$(call show,proactive,framework --defender proactive)
	$(call show,landmark,framework --defender landmark)
	$(call show,network,$(NETWORK),--method search)
	$(BIN)/resample-gym risk agents/hash_ring.py:Ring --defender greedy --limit 12 --set horizon=127 --steps 400000
	$(BIN)/resample-gym risk shuffle-sharding --set flows=6 --set horizon=50 --limit 6 --steps 0

test: $(VENV)/.dev
	$(PYTEST) --dist worksteal -m "not slow"

test-slow: $(VENV)/.dev
	$(PYTEST) --dist worksteal -m slow

# Kernels check no index unless told to. These tests reach every setting, defender and structure.
test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -q \
		tests/kernels/test_bounds.py tests/ecosystem/test_versions.py tests/rules/test_any_moves.py \
		tests/applications/test_structures.py tests/applications/test_walk_structures.py \
		tests/learning/test_network.py \
		tests/contest/test_loops.py::test_bred_loops_play_as_a_plain_reading_does_and_survive_their_file \
		tests/contest/test_merging.py::test_what_is_at_stake_is_what_greedy_redraws

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/.train
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/.train
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/draw.py

site: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.train: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train]"
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train,cluster,clients,dev]"
	@touch $@ $(VENV)/.train
