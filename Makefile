# Every target sets up its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: venv demo test lint fuzz twins portability bytecode
.DELETE_ON_ERROR:

venv: $(READY)

$(READY): pyproject.toml setup.py
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[demo,eval,lint,test]'
	touch $@

demo: $(READY)
	$(BIN)/python examples/demo.py "$(or $(OUT),out/demo)"

test: $(READY)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/mypy

fuzz: $(READY)
	$(BIN)/python tests/fuzz.py --cases $(or $(CASES),100000)

twins: $(READY)
	PYTHONPATH=.:tests $(BIN)/python -m twins

portability: $(READY)
	PYTHONPATH=.:tests $(BIN)/python -m portability $(LEGS)

# With PYTHONDONTWRITEBYTECODE set, every start of an editable install would compile our sources again.
bytecode: $(READY)
	$(BIN)/python -m compileall -q saabcodec saabenc saabdec saabtrain saabeval

bench test: bytecode

include saabtrain/targets.mk saabeval/targets.mk
