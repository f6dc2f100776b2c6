PYTHON ?= python3
BIN := .venv/bin

.PHONY: run notebooks test lint bench lock

run: .venv/.run
	$(BIN)/tribrach

notebooks: .venv/.notebooks
	$(BIN)/tribrach notebooks

test: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# mypy does not follow the package-dir mapping of pyproject.toml, so it gets a folder of links in that shape.
lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf .mypy_links && mkdir -p .mypy_links/tribrach
	cd .mypy_links/tribrach && ln -s ../../tribrach/* ../../engine ../../dashboard ../../data ../../notebooks .
	$(BIN)/mypy

bench: .venv/.test
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[bench]"
	for script in tests/benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

lock: .venv/.test
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --constraint requirements.lock --editable .
	touch $@

.venv/.notebooks: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --constraint requirements.lock --editable ".[notebooks]"
	touch $@ .venv/.run

.venv/.test: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[test]"
	touch $@ .venv/.run
