PYTHON ?= python3
BIN := .venv/bin
# Each process would compile all that it imports again if no bytecode were kept.
unexport PYTHONDONTWRITEBYTECODE
# With a test on each core, further threads for small matrices only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

.PHONY: demo tools test test-slow lint docs bench lowest

demo: .venv/has-package
	$(BIN)/suimon example fulda --out out/fulda

# All that the checks need, at once. Most of it is never imported, so pip compiles none of it.
tools: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test,lint,docs]"
	touch .venv/has-test .venv/has-lint .venv/has-docs

test: .venv/has-test
	$(PYTEST) -m "not slow"

test-slow: .venv/has-test
	$(PYTEST) -m slow

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src

# The manual, as a site in build/site. Any warning is an error.
docs: .venv/has-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going docs build/site

# The tests again, on the lowest declared version of each dependency that users get.
lowest:
	$(PYTHON) -m venv .venv/lowest
	$(PYTHON) -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; e = p['optional-dependencies']; print(*(r.replace('>=', '==').replace('[distributed]', '') for r in p['dependencies'] + e['bmi'] + e['cluster'] + e['fields']), sep='\n')" > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --constraint .venv/lowest/pins.txt --editable ".[test]"
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/cache .venv/lowest/bin/python -m pytest -n 2

bench: .venv/has-bench
	set -e; for script in benchmarks/[!_]*.py; do echo "== $$script"; $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
