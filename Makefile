PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install install-dev test lint docs coverage test-bounds test-desktop test-lowest

# Schedules the bundled month.
demo: $(VENV)/installed
	mkdir -p out
	$(BIN)/cpsched solve cpsched/examples/month.json --time-limit 30 -o out/schedule.json --report out/report.html

install: $(VENV)/installed

install-dev: $(VENV)/dev-installed

test: $(VENV)/dev-installed
	$(BIN)/pytest -q -n 2

# Compiled code checks no index unless it is asked to.
test-bounds: $(VENV)/dev-installed
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/search tests/rules/test_rules.py

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict cpsched

docs: $(VENV)/dev-installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

coverage: $(VENV)/dev-installed
	$(BIN)/pytest -q -n 2 --cov cpsched --cov-report term:skip-covered

# The tests, with the oldest version of each dependency that pyproject.toml allows.
test-lowest: | $(BIN)/pip
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python out/lowest
	$(BIN)/uv pip install -q --python out/lowest --resolution lowest-direct -e ".[cluster,testing]"
	$(BIN)/uv pip install -q --python out/lowest pytest pytest-xdist jsonschema openpyxl selenium
	out/lowest/bin/pytest -q -n 2 $(TESTS)

# The desk and the report in a real browser, and workbooks through LibreOffice. Installs both, on Debian.
test-desktop: $(VENV)/dev-installed
	@command -v chromedriver >/dev/null && command -v soffice >/dev/null || { \
	  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); $$sudo apt-get update && \
	  $$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium chromium-driver libreoffice-calc; }
	$(BIN)/pytest -q -m desktop

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

# pip compiles bytecode on one core. With none, PYTHONDONTWRITEBYTECODE slows every start.
$(VENV)/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ $(VENV)/lib
	touch $@ $(VENV)/installed
