PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
GPU_VENV ?= .venv-gpu
NEW_PYTHON ?= $(shell .ci/pythons 12 | tail -n 1 | grep . || echo python3.12)

.PHONY: demo test test-slow test-exhaustive test-colab lint docs gpu-check

demo: $(VENV)/.has-core
	$(BIN)/jaxswarm run -a jdsa,gc_sfla,mssa,lmwoa,egolden_stsa -f sphere,rastrigin \
		--dim 30 --trials 30 --max-evals 80000 --out out

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow and not moderate"

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal \
		-m "(slow or moderate) and not exhaustive and not notebook"

test-exhaustive: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m exhaustive

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.has-docs
	$(BIN)/zensical build --strict --clean

# The notebooks and a share of the tests, on Colab's versions, none of which we may replace.
test-colab: $(VENV)/.has-colab
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m colab

$(VENV)/.has-colab: pyproject.toml .ci/colab.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r .ci/colab.txt
	$(BIN)/python -m pip install -q -e .
	test -z "$$(grep -v '^#' .ci/colab.txt | grep -vixF "$$($(BIN)/python -m pip freeze)")"
	$(BIN)/python -m pip install -q -c .ci/colab.txt -e ".[test,notebooks]"
	@touch $@

# It needs Python 3.12 or later and 6 GB of CUDA libraries, but no GPU. The limits are those of
# one compiler, so its release is fixed here.
gpu-check: $(GPU_VENV)/.ready
	$(GPU_VENV)/bin/python -m benchmarks.gpu.compiled $(ARGS)

$(GPU_VENV)/.ready: pyproject.toml
	$(NEW_PYTHON) -m venv $(GPU_VENV)
	$(GPU_VENV)/bin/python -m pip install -q -e ".[cuda12]" jax==0.12.1 evosax
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "jaxswarm needs Python 3.11 or later: try make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
