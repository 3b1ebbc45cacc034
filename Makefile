# Every target creates .venv and installs what it needs. Example: make run SPEC=configs/paper_2x6.yaml
PYTHON ?= python3
SPEC ?= configs/flat_top_2x6.yaml
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run em test lint

run: .venv/installed
	$(BIN)/bfnflow run "$(SPEC)"

em: .venv/installed-em
	$(BIN)/bfnflow run "$(SPEC)" --em

test: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakemake --lint

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bfnflow needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv ..."
	@$(INSTALL) .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, with [$*] ..."
	@$(INSTALL) ".[$*]"
	@touch $@ .venv/installed
