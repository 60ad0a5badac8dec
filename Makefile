PYTHON ?= $(shell command -v python3.11 || command -v python3 || echo python)
# uv installs many times faster than pip. UV= turns it off.
UV ?= $(shell command -v uv)
VENV ?= .venv
BIN = $(VENV)/bin
# Keep the bytecode, or every worker and kernel that the tests start would compile the libraries again.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/pytest -n auto --maxprocesses=4 --dist=worksteal
# The markers of the slow kinds of test. pyproject.toml says what each one means.
SLOW = browser or install or site or lesson
LEFT_OUT = ==> This leaves out the slow tests (browser, wheel, site, whole notebooks). \
	Run them with: make test-slow

ifeq ($(UV),)
CREATE = $(PYTHON) -m venv $(VENV)
INSTALL = $(BIN)/python -m pip install
else
CREATE = $(UV) venv --seed --allow-existing --python $(PYTHON) $(VENV)
INSTALL = $(UV) pip install --python $(BIN)/python
endif

.PHONY: lab test test-slow lint lessons site slides binder dev

# Open the first lesson. Pass options to JupyterLab with ARGS="--port=8890".
lab: $(VENV)/has-ml
	@echo "==> Starting JupyterLab. Press Ctrl+C here to stop it."
	@$(BIN)/gowkit lab $(ARGS)

# Every test but the slow kinds. Pass options or paths to pytest with ARGS="-k sandwich".
test: dev
	@echo "$(LEFT_OUT)"
	$(PYTEST) -m "not ($(SLOW))" $(ARGS)
	@echo "$(LEFT_OUT)"

# The tests that `make test` leaves out. The site's test skips without `make tools/node_modules`.
test-slow: dev
	$(PYTEST) -m "$(SLOW)" $(ARGS)

lint: dev tools/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm --prefix tools run --silent lint

# For checking the JavaScript, and for the site. Installing and using gowkit never needs Node.
tools/node_modules: tools/package.json
	cd tools && npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

# Rerun the lessons, and refresh their saved outputs. Choose some with ARGS="3 7".
lessons: dev
	$(BIN)/python tools/run_lessons.py $(ARGS)

# The lessons, the manual, the API reference and the slides, as static pages in build/site.
site: $(VENV)/has-site tools/node_modules
	rm -rf build/site
	OMP_NUM_THREADS=1 $(BIN)/python tools/build_site.py

# The slides alone, as build/slides.html and one more file for each later class.
slides: $(VENV)/has-site tools/node_modules
	$(BIN)/python tools/build_slides.py

# Build Binder's environment with micromamba, and try lesson 1 and the tutorials in it.
binder:
	binder/check

dev: $(VENV)/has-dev

# Drawing one explorer compiles the modules that it needs, and builds matplotlib's font cache.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	@echo "==> Installing gowkit and the libraries that it needs."
	$(INSTALL) --editable ".[$*]"
	@echo "==> Drawing an explorer, so that your first one opens quickly."
	@PYTHONDONTWRITEBYTECODE= $(BIN)/python -c "import gowkit; gowkit.explore()"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gowkit needs Python 3.11 or later. Name one, as in: make lab PYTHON=python3.12")'
	@echo "==> Making an environment in $(VENV)."
	$(CREATE)
