# Every target sets up what it needs in .venv. It takes Python 3.11 or newer: make PYTHON=python3.12 demo
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo docs pictures test lint audit benchmarks messages

demo: .venv/has-epiwerk
	mkdir -p out
	$(BIN)/epiwerk run three-strategies --out out/three-strategies.html

test: .venv/has-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site that needs no server: open out/manual/index.html
docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

# Run the manual's commands again, and write their sentences, tables and charts into its pages
pictures: .venv/has-dev
	$(BIN)/python tests/manual.py

# Bring the catalogues up to date, or start one: make messages NEW=fr
messages: .venv/has-dev
	$(BIN)/python tests/extraction.py $(NEW)

# How often intervals and verdicts hold on simulated truth. All checks, or some: make audit NAMES=trends
audit: .venv/has-epiwerk
	@OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m audit $(NAMES)

# All of them, or some: make benchmarks NAMES="startup memory"
benchmarks: .venv/has-peers
	$(BIN)/python -m benchmarks $(NAMES)

.venv/has-pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("epiwerk needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/has-epiwerk: .venv/has-pip pyproject.toml constraints.txt
	@echo "Installing epiwerk into .venv. This takes a minute or two, once."
	$(INSTALL) --editable .
	touch $@

.venv/has-dev: .venv/has-epiwerk
	$(INSTALL) --editable '.[dev]'
	touch $@

.venv/has-docs: .venv/has-epiwerk
	$(INSTALL) --editable '.[docs]'
	touch $@

.venv/has-peers: .venv/has-epiwerk
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --group peers
	touch $@
