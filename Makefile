PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PY := "$(BIN)/python"
INSTALL := $(PY) -m pip install --quiet --prefer-binary --constraint constraints.txt
ROOMS := analysis digitize acquisition study output archive napari_plugin sample_scans
LINKS := .venv/links
# The viewer's tests and benchmarks get a screen of their own where Xvfb is installed.
SCREEN := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1366x768x24")

.PHONY: run test lint bench links

run: .venv/installed
	$(PY) -m nervetrace demo -o out

test: .venv/dev
	$(SCREEN) $(PY) -m pytest -n 2 --dist loadgroup

lint: .venv/dev links
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	cd $(LINKS) && $(PY) -m mypy --config-file ../../pyproject.toml -p nervetrace
	cd $(LINKS) && "$(BIN)/lint-imports" --config ../../pyproject.toml --no-cache

# Editors, mypy and import-linter cannot follow the folder mapping of setup.py. These links lay the rooms out as
# they are installed, and the .pth file shows them to any tool that uses the environment.
links:
	rm -rf $(LINKS)/nervetrace && mkdir -p $(LINKS)/nervetrace
	cd $(LINKS)/nervetrace && ln -s ../../../app/* $(ROOMS:%=../../../%) .
	echo "$(CURDIR)/$(LINKS)" > "$$($(PY) -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/nervetrace-links.pth"

bench: .venv/dev
	for script in $(or $(ONLY:%=benchmarks/%.py),benchmarks/[a-z]*.py); do $(SCREEN) $(PY) $$script || exit; done

# The last Qt for a glibc before 2.34 runs on Python 3.14, although it does not say so.
.venv/installed: pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(INSTALL) pyside6-essentials 2> /dev/null || $(INSTALL) --ignore-requires-python pyside6-essentials
	$(INSTALL) --editable .
	touch $@

.venv/dev: .venv/installed
	$(INSTALL) --editable ".[dev]"
	$(MAKE) --no-print-directory links
	touch $@
