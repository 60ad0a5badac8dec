PYTHON ?= $(shell command -v python3.11 || command -v python3 || echo python)
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: lab test lint lessons dev

# Open the first lesson. Pass options to JupyterLab with ARGS="--port=8890".
lab: $(VENV)/has-ml
	$(BIN)/gowkit lab $(ARGS)

# Pass options to pytest with ARGS='-m "not browser"'.
test: dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses=4 \
		--dist=worksteal $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rerun the lessons, and refresh their saved outputs. Choose some with ARGS="3 7".
lessons: dev
	$(BIN)/python scripts/lessons.py $(ARGS)

dev: $(VENV)/has-dev

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gowkit needs Python 3.11 or later. Name one, as in: make lab PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
