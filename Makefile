PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
MODEL_TESTS = model/test_model.py model/test_cell.py model/test_own_models.py model/test_turns.py model/test_events.py runs/test_runs.py engine/test_forces.py

.PHONY: app docs test test-slow test-oldest test-mesa4 lint lint-js bench
.DELETE_ON_ERROR:

app: $(VENV)/.has-app
	$(BIN)/cellagents app $(ARGS)

# The manual, as build/docs/index.html. It is built afresh, so that no warning can be missed.
docs: $(VENV)/.has-docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet --doctree-dir build/doctrees --fresh-env docs build/docs

# The two workers fill two cores, so NumPy's own threads would only get in their way.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

test: $(VENV)/.has-dev
	$(PYTEST) -m "not slow" $(ARGS)

# These need many runs for their statistics, many processes, a long time in the browser, or the manual.
test-slow: $(VENV)/.has-dev docs
	$(PYTEST) -m slow $(ARGS)

# `make test` on the oldest versions that pyproject.toml allows. They have wheels for Python 3.11.
test-oldest:
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=.venv-oldest/lower-bounds.txt

# The model's tests, with Mesa 4's pre-release laid over the installed Mesa. It needs Python 3.12 or later.
test-mesa4: $(VENV)/.has-dev
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target $(VENV)/mesa4 mesa==4.0.0a0
	PYTHONPATH=$(VENV)/mesa4 $(PYTEST) -m "not slow" $(addprefix tests/cellagents/,$(MODEL_TESTS))

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: node_modules/.has-eslint
	node_modules/.bin/eslint cellagents/app/static

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed; name one, as in: make PYTHON=python3.12 app")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

$(VENV)/.has-%: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/python -m pip install $(addprefix -c ,$(CONSTRAINTS)) -e ".[$*]"
	touch $@

$(VENV)/lower-bounds.txt: pyproject.toml .ci/lower_bounds.py | $(BIN)/python
	$(BIN)/python .ci/lower_bounds.py > $@

node_modules/.has-eslint: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@
