PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs lint

demo: .venv/.base
	$(BIN)/pericard demo
	@echo "For the pericard command in this shell: source $(BIN)/activate"

test: .venv/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

# From nothing each time, since Sphinx does not repeat the warnings of a page that has not changed.
docs: .venv/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --conf-dir docs/site \
		--doctree-dir build/doctrees docs build/site
	@echo "The manual is in build/site/index.html"

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.docs .venv/.lint: .venv/.%: setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
