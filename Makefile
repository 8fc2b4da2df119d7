PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PINNED := $(PIP) --constraint constraints.txt --only-binary :all: --editable
# The tested versions where they all have wheels, and elsewhere the newest that do. PINS=required allows only the first.
ifeq ($(PINS),required)
install = $(PINNED) "$(1)"
else
install = @echo "Installing psa and its libraries."; $(PINNED) "$(1)" 2>/dev/null || { \
	echo "The versions in constraints.txt cannot be installed here. Trying others."; \
	$(PIP) --prefer-binary --only-binary numba,llvmlite --editable "$(1)"; }
endif
MADE := .venv/.$(if $(filter required,$(PINS)),pinned-)for
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadgroup

.PHONY: demo test test-programs lint docs bench

demo: $(MADE)-use
	$(BIN)/psa run configs/sick_sicker.yaml

test: $(MADE)-tests
	$(PYTEST) -m "not programs"

test-programs: $(MADE)-tests
	$(PYTEST) -m programs

lint: $(MADE)-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(MADE)-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs . build/manual

bench: $(MADE)-bench
	$(BIN)/python benchmarks/run.py

$(MADE)-use: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(call install,.)
	touch $@

$(MADE)-tests: $(MADE)-use
	$(call install,.[test])
	touch $@

$(MADE)-lint: $(MADE)-tests
	$(call install,.[lint])
	touch $@

$(MADE)-docs: $(MADE)-use
	$(call install,.[docs])
	touch $@

$(MADE)-bench: $(MADE)-tests
	$(call install,.[bench])
	touch $@
