PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs notebooks generate check-install check-oldest

demo: $(VENV)/.installed
	$(BIN)/python examples/demo.py

test: $(VENV)/.installed
	$(BIN)/python -m pytest -q -n 2 $(TESTS)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Start afresh, because an incremental build does not repeat its warnings.
docs: $(VENV)/.installed
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx -q -W -c docs -d build/doctrees . build/site
	@echo "The manual is at build/site/index.html"

notebooks: $(VENV)/.installed
	$(BIN)/python -m tools.run_notebooks
	$(BIN)/python examples/readme_picture.py
	$(BIN)/python examples/paper_circuits.py --output docs/images

generate: $(VENV)/.installed
	$(BIN)/python tools/generate_stubs.py
	$(BIN)/python tools/generate_gate_lists.py

check-install: $(VENV)/.installed
	$(BIN)/python tools/check_install.py

check-oldest: $(VENV)/.installed
	$(BIN)/python tools/check_install.py --oldest

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
