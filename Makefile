# Every target sets up .venv first. Pass options in ARGS: make book ARGS='-p PPi "1 mM"'
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: book test lint bench bench-peers lab clean

book: $(VENV)/.installed
	$(BIN)/polylib book $(ARGS)

test: $(VENV)/.installed
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/python -m tests.book.lint
	$(BIN)/mypy

bench: $(VENV)/.installed
	$(BIN)/python -m tests.benchmarks $(ARGS)

# The same, beside COPASI and rebop.
bench-peers: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(MAKE) bench

# JupyterLab, on an editable copy of the book.
lab: $(VENV)/.installed
	test -d my-book || $(BIN)/polylib init my-book
	cd my-book && "$(abspath $(BIN))/jupyter" lab

clean:
	rm -rf _build

$(VENV)/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
	touch $@
