PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# tclint pins its dependencies exactly, so it gets an environment of its own.
TCLINT := build/tclint/bin
SHAPE := build/shape

.PHONY: demo test test-without-c test-lowest lint vscode test-vscode bench bench-quick oracle tcl-suite screenshot clean

demo: $(INSTALLED)
	$(BIN)/tcldbg samples/invoice.tcl

test: $(INSTALLED) $(TCLINT)/tclint
	$(BIN)/pytest -n auto $(ARGS)

# The tests that the C library affects, a second time.
test-without-c: $(INSTALLED)
	TCLDBG_C_LIBRARY= $(BIN)/pytest -n auto $(ARGS) tests/hosts/test_hosts.py tests/hosts/test_attach.py \
		tests/session/test_error_places.py tests/session/test_errors.py tests/session/test_frequent_errors.py

# Each `>=` of the dependencies, taken as `==`.
test-lowest:
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/pip install --quiet --editable '.[dev]' \
		$$(sed -n '/^dependencies/s/>=/==/gp' pyproject.toml | grep -o '[a-z]*==[0-9.]*')
	build/lowest/bin/pytest -n auto $(ARGS) tests/ui tests/tracer

# mypy and import-linter need the three source folders in the shape that the wheel installs.
lint: $(INSTALLED) $(TCLINT)/tclint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(TCLINT)/tclint interp/agent
	$(CC) -std=gnu11 -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only interp/native.c
	shape=$$(mkdir -p $(SHAPE) && mktemp -d $(SHAPE)/XXXXXX) && trap "rm -rf $(CURDIR)/$$shape" EXIT && \
	mkdir $$shape/tcldbg && ln -s $(CURDIR)/tcldbg/* $(CURDIR)/interp $(CURDIR)/ui $$shape/tcldbg/ && cd $$shape && \
	$(CURDIR)/$(BIN)/mypy --config-file $(CURDIR)/pyproject.toml --cache-dir $(CURDIR)/.mypy_cache -p tcldbg && \
	$(CURDIR)/$(BIN)/lint-imports --no-cache $(CURDIR)/pyproject.toml

vscode:
	mkdir -p build
	cd editors/vscode && npx --yes @vscode/vsce@3.9.2 package --out ../../build/tcldbg.vsix

# Drives the real VS Code in a browser. The first run installs it, which takes minutes.
test-vscode: $(INSTALLED) vscode
	scripts/vscode/run

bench: $(INSTALLED)
	$(BIN)/python -m bench $(ARGS)

bench-quick: $(INSTALLED)
	$(BIN)/python -m bench --quick $(ARGS)

tcl-suite: $(INSTALLED)
	$(BIN)/python scripts/tcl_suite.py "$(or $(DIR),$(error name the tests folder of Tcl's source: DIR=FOLDER))" $(ARGS)

screenshot: $(INSTALLED)
	$(BIN)/python scripts/screenshot.py

clean:
	rm -rf .venv build dist *.egg-info interp/*.so

$(INSTALLED): pyproject.toml setup.py interp/native.c
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(TCLINT)/tclint:
	$(PYTHON) -m venv build/tclint
	$(TCLINT)/pip install --quiet tclint==0.9.0

oracle: $(INSTALLED)
	$(BIN)/python -m oracle $(DIR) $(ARGS)
