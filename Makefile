PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: demo test lint docs pictures fuzz bench references lowest

demo: $(VENV)/.installed
	$(BIN)/relopt compare benchmarks/demo.toml --jobs 2 --out demo

# The workers share the cores, so each gets one thread. Cached bytecode spares every subprocess.
test: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as a broken link or a page that is not in the contents, fails the build.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs site

pictures: $(VENV)/.installed-test
	$(BIN)/python docs/tools/redraw.py

fuzz: $(VENV)/.installed-test
	HYPOTHESIS_PROFILE=fuzz $(BIN)/python -m pytest -q -n 2 tests/test_fuzz.py tests/*/test_fuzz.py \
		tests/models/states/test_model.py::test_any_diagram_agrees_with_exact_fractions

bench: $(VENV)/.installed-peers
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/single_points.py
	$(BIN)/python benchmarks/auto_time.py
	$(BIN)/python benchmarks/several_models.py
	$(BIN)/python benchmarks/whole_plant.py
	$(BIN)/python benchmarks/kinds.py
	$(BIN)/python benchmarks/growth.py
	$(BIN)/python benchmarks/large_chains.py
	$(BIN)/python benchmarks/exact.py

references: $(VENV)/.installed
	$(BIN)/python benchmarks/references.py

# The tests, on the oldest version of each dependency that pyproject.toml admits.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet -e ".[test]" $$($(PYTHON) -c "import tomllib; \
		p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		extras = [p['optional-dependencies'][name][0] for name in ('dask', 'niapy', 'nevergrad')]; \
		print(*(d.split(',')[0].replace('>=', '==') for d in p['dependencies'] + extras))")
	OMP_NUM_THREADS=1 .venv-lowest/bin/python -m pytest -q -n 2 --dist worksteal

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py | $(BIN)/python
	$(PIP) install -e .
	@touch $@

$(VENV)/.installed-%: pyproject.toml setup.py | $(BIN)/python
	$(PIP) install -e ".[$*]"
	@touch $@ $(VENV)/.installed
