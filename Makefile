PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/pytest -q
# Two processes already fill two cores, and waiting BLAS threads would slow them many times over.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book live pdf test check lint nbval refresh bench diffs pins clean

book: $(READY)
	$(BIN)/censorlib book _build

# PYODIDE=folder bundles that copy of Pyodide, for readers with no network.
live: $(READY)
	$(BIN)/censorlib book _build --live $(if $(PYODIDE),--pyodide "$(PYODIDE)")

# From the stored outputs. It needs Chromium.
pdf: $(READY)
	$(BIN)/censorlib book --stored _build
	$(BIN)/python -m censorbook.book.printing _build/html _build/censored-life-tests.pdf

# nbval shows that the stored outputs are a fresh run's, so the browser tests read those.
test: lint nbval
	$(BIN)/censorlib book --stored _build
	CENSORLIB_HTML=_build/html $(PYTEST) -n 2 --dist worksteal -rs

check: lint
	$(PYTEST) -n 2 -m "not slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

nbval: $(READY)
	$(PYTEST) --nbval --nbval-current-env -n 2 --dist loadscope chapters/*.ipynb
	rm -rf chapters/tables

refresh: $(READY)
	$(BIN)/python -m censorbook.book.building $(ONLY)

bench: $(READY)
	command -v Rscript >/dev/null || { apt-get update && apt-get install -y --no-install-recommends r-cran-survival; }
	$(PYTHON) -m venv _build/peers
	_build/peers/bin/pip install -q -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py _build/peers/bin/python

# Has git diff compare notebooks cell by cell, in this clone.
diffs: $(READY)
	git config diff.jupyternotebook.command '$(BIN)/git-nbdiffdriver diff --ignore-metadata --ignore-details'

pins:
	$(PYTHON) -m venv --clear _build/pins
	_build/pins/bin/pip install -q ".[book,live,dask,dev]"
	_build/pins/bin/pip freeze --exclude censorlib > requirements.txt

clean:
	rm -rf _build dist

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	touch $@
