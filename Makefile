PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint docs refresh-docs bench

demo: .venv/.has-package
	$(BIN)/skdemog forecast --example norway --model hyndman-ullah

test: .venv/.has-test
	$(BIN)/python -m pytest -q -n 2

# Each lower bound in pyproject.toml becomes a pin.
test-oldest:
	$(PYTHON) -m venv --clear .venv/oldest
	sed -nE 's/^( +|dask = \[)"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)[",].*/\2==\4/p' pyproject.toml > .venv/oldest/pins.txt
	.venv/oldest/bin/python -m pip install -q -c .venv/oldest/pins.txt -e ".[test]"
	.venv/oldest/bin/python -m pytest -q -n 2

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy skdemog

# Runs the gallery, and writes the site. Any warning is an error.
docs: .venv/.has-docs
	rm -rf build/docs docs/gallery docs/reference
	$(BIN)/python -m sphinx -q --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

# Writes the output and the figures of the README and of docs/ again, from their examples.
refresh-docs: .venv/.has-test
	$(BIN)/python -m docs.refresh

bench: .venv/.has-package
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
