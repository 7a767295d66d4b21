PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test quick test-lowest lint constraints

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/varflow demo

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# The tests that start no process and compile nothing afresh.
quick: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not slow"

# The tests again, with each dependency at the lower bound that pyproject.toml gives it.
test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p varflow

# Pin what is installed now. Run it after upgrading a dependency and passing the tests.
constraints: .venv/.installed-dev
	$(BIN)/pip freeze --all --exclude-editable --exclude pip > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "varflow needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# --compile: without bytecode, Prefect takes four times as long to import.
.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --compile --constraint constraints.txt --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --compile --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[A-Za-z][A-Za-z0-9_-]*>=[0-9.]+' pyproject.toml | sed '/setuptools/d; s/"//; s/>=/==/' \
		> .venv-lowest/bounds.txt
	.venv-lowest/bin/pip install --quiet --compile --constraint .venv-lowest/bounds.txt --editable '.[test]'
	@touch $@
