PYTHON ?= python3
VENV ?= .venv

.PHONY: run test lint docs

run: $(VENV)/installed
	$(VENV)/bin/vivax-bayes run --out out

test: $(VENV)/installed-test
	$(VENV)/bin/python -m pytest $(PYTEST)

lint: $(VENV)/installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/installed-docs
	PATH="$(abspath $(VENV))/bin:$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable .
	$(VENV)/bin/python -m compileall -q vivax_bayes
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@
