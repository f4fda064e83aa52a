PYTHON ?= python3
CORES ?= 8
SHOPS ?= 20000
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: study resume install test test-external fuzz lint docs pins

study: install
	$(BIN)/snakemake --cores $(CORES)

# A killed run leaves its lock behind. Be sure that no other run is using this folder.
resume: install
	$(BIN)/snakemake --unlock
	$(BIN)/snakemake --cores $(CORES)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) install --constraint constraints.txt --editable '.[exact]'
	@echo "Compiling the kernels, which takes about a minute."
	$(BIN)/python -m batchshop.methods.warm
	touch $@

# The developers' tools, which a study does not need.
.venv/tools: .venv/installed
	$(PIP) install --constraint constraints.txt --editable '.[dev,exact]'
	touch $@

test: .venv/tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not external'

# The tutorials, and the tests that need the Debian packages that .ci/run installs.
test-external: .venv/tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m external

fuzz: install
	$(BIN)/python tests/fuzz.py --shops $(SHOPS)

lint: .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow

docs: .venv/tools
	$(BIN)/python docs/write_reference.py
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs

# Pin the newest versions that pyproject.toml allows. Run it with the oldest supported Python.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet '.[dev,exact,slurm]'
	build/pins/bin/python -m pip freeze --exclude batchshop > constraints.txt
