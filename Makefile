# Each target sets up .venv from the pinned versions first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint lab notebooks bench accuracy wheel-test lowest-test pins

demo: $(READY)  ## Analyse simulated data and save a figure
	$(BIN)/covtwogroups demo

test: $(READY)  ## Run the tests; those on real data need COVTWOGROUPS_DATA
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: $(READY)  ## Only this needs Node, for the linter of our JavaScript and CSS
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

lab: $(READY)  ## Open a copy of the tutorials in JupyterLab
	$(BIN)/covtwogroups tutorials tutorials
	$(BIN)/jupyter lab tutorials

notebooks: $(READY)  ## Regenerate the tutorials' outputs from the real data
	$(BIN)/python -m case_studies notebooks

bench: $(READY)  ## Time ourselves beside whichever peers are installed
	$(BIN)/python -m benchmarks

accuracy: $(READY)  ## Measure the FDR and the power of every rule
	$(BIN)/python -m case_studies accuracy

wheel-test: $(READY)  ## Install the wheel elsewhere and use it
	.ci/check-install wheel

lowest-test: $(READY)  ## Run the tests on the oldest dependencies that we declare
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct \
		--editable ".[dask,lab]" --group dev
	@# ipywidgets 7 does not draw in JupyterLab 4.
	PYTEST_ADDOPTS=--ignore=tests/widgets/test_browser.py $(MAKE) test BIN=build/lowest/bin

pins: $(READY)  ## Pin the newest versions
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group dev --upgrade --universal \
		--python-version 3.11 --no-annotate --no-header --output-file requirements.txt

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint requirements.txt uv
	.venv/bin/uv pip install --quiet --compile-bytecode --python .venv \
		--requirement requirements.txt --editable .
	touch $@
