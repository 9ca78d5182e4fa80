PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PY := "$(BIN)/python"
ROOMS := analysis digitize acquisition study output archive napari_plugin sample_scans
# The viewer's tests and benchmarks get a screen of their own where Xvfb is installed.
SCREEN := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1366x768x24")

.PHONY: run test lint bench

run: .venv/installed
	$(PY) -m nervetrace demo -o out

test: .venv/installed
	$(SCREEN) $(PY) -m pytest -n 2 --dist loadfile

# mypy and import-linter cannot follow the folder mapping of setup.py, so they get the package as it is installed.
lint: .venv/installed
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	rm -rf build/lint/nervetrace && mkdir -p build/lint
	cp -Rp app build/lint/nervetrace && cp -Rp $(ROOMS) build/lint/nervetrace
	cd build/lint && $(PY) -m mypy --config-file ../../pyproject.toml -p nervetrace
	cd build/lint && "$(BIN)/lint-imports" --config ../../pyproject.toml --no-cache

bench: .venv/installed
	for script in $(or $(ONLY:%=benchmarks/%.py),benchmarks/[a-z]*.py); do $(SCREEN) $(PY) $$script || exit; done

.venv/installed: pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
