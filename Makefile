PYTHON ?= python3
SEEDS ?= 20
CHAPTERS ?= $(sort $(wildcard chapters/*.ipynb))

BIN := .venv/bin
READY := .venv/.ready
BUILT := _build/.built
AXE := .venv/node_modules/axe-core/axe.min.js
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist loadscope

# Run notebooks in this environment's kernel, even if the user has another "python3".
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: book current-book no-solutions pdf test test-install test-versions lab lint \
	outputs seeds bench pins clean

book: $(READY)
	rm -rf _build/html $(BUILT)
	mkdir -p _build && touch $(BUILT).new
	$(BIN)/jupyter-book build . -W -n --keep-going --all -q
	mv $(BUILT).new $(BUILT)
	@echo "The book is ready. Open $(CURDIR)/_build/html/index.html"

# The book again, but only if a source has changed since its last build began.
current-book: $(READY)
	@test -f $(BUILT) && test -d _build/html && test -z "$$(find chapters examples mclib \
		_config.yml _toc.yml $(READY) -type f ! -name '*.pyc' -newer $(BUILT))" \
		|| $(MAKE) --no-print-directory book

no-solutions pdf: current-book
	$(BIN)/python -m tools.editions $@

test: current-book $(AXE)
	$(BIN)/python $(PYTEST)

test-install: $(READY)
	$(BIN)/python -m pytest -q tests/install

test-versions: $(addprefix test-on-,3.12 3.13 oldest)

test-on-%: $(BIN)/uv
	$(BIN)/python -m tools.versions $* $(PYTEST)

lab: $(READY)
	$(BIN)/jupyter lab chapters

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

outputs: $(READY)
	$(BIN)/python -m tools.outputs $(CHAPTERS)

seeds: $(READY)
	$(BIN)/python -m tools.seeds $(if $(SEED),--seed $(SEED),--count $(SEEDS)) $(CHAPTERS)

bench: .bench/.ready
	.bench/bin/python -m benchmarks $(PARTS)

pins: $(BIN)/uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --upgrade \
		--python-version 3.11 --fork-strategy fewest --no-annotate --no-header -o .venv/pins.txt
	{ echo "# The versions that made the stored outputs. Renew them with: make pins outputs"; \
	  echo "-e ."; cat .venv/pins.txt; } > requirements.txt

clean:
	rm -rf _build

$(BIN)/uv: | $(READY)
	$(BIN)/python -m pip install -q uv

# Without it, the tests say that they left accessibility out.
$(AXE): | $(READY)
	@! command -v npm >/dev/null \
		|| npm install --silent --no-save --prefix .venv axe-core@4.14.1 || true

.bench/.ready: requirements.txt benchmarks/requirements.txt
	test -x .bench/bin/pip || $(PYTHON) -m venv .bench
	.bench/bin/python -m pip install -q -r requirements.txt -r benchmarks/requirements.txt
	.bench/bin/python -m pip install -q --no-deps particles==0.4
	touch $@

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info[:2] <= (3, 13) \
		else "The book needs Python 3.11 to 3.13. Name one, as in: make book PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	@# Matplotlib announces its font cache on first use, which would land in a cell's output.
	$(BIN)/python -c "import matplotlib.pyplot"
	touch $@
