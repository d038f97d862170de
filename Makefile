# Each target works alone on a fresh clone. It needs only Python 3.11.
PYTHON ?= $(shell python3.11 --version >/dev/null 2>&1 && echo python3.11 || echo python3)
BIN = .venv/bin
SOURCES = esgmodels expectations flows tasks warehouse

.PHONY: demo test test-slow lint docs bench constraints

demo: .venv/.with-core
	$(BIN)/bestimate demo

test: .venv/.with-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/.with-test
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.with-test
	$(BIN)/python -m tests.manual.reference

bench: .venv/.with-test .venv/.with-bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

# Pins the newest versions that pyproject.toml allows. It needs uv.
constraints:
	uv export --all-extras --no-hashes --no-emit-project --no-header --no-annotate > constraints.txt
	rm -f uv.lock

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".$(filter-out [core],[$*])"
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@
