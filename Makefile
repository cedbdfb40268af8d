PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# As pip does for a wheel. Where Python may not write bytecode itself, every start would parse the source again.
BYTE_COMPILE := $(BIN)/python -m compileall -q tailcast cli service worker store migrations
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist loadfile
# As in `make bench BENCH=fits`. The load run and the statistical studies are not in the default.
BENCH ?= fits kernels simulation refits scaling multivariate joint confidence_set reading \
	http_latency http_backtest books evenings command_line storage growth startup memory

.PHONY: run test test-all lint bench replicate

run: $(VENV)/.run
	$(BIN)/tailcast serve $(ARGS)

test: lint
	$(ONE_THREAD) $(BIN)/python -c "from tailcast.numerics.warm_up import warm_up; warm_up(2)"
	$(PYTEST) -m "not slow" $(ARGS)

test-all: test
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	for name in $(BENCH); do $(ONE_THREAD) $(BIN)/python -m benchmarks.$$name || exit; done

replicate: $(VENV)/.bench
	$(ONE_THREAD) $(BIN)/python -m benchmarks.replicate $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || \
		{ echo "Tailcast needs Python 3.11 or later: make PYTHON=python3.13 ..."; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(BYTE_COMPILE)
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	$(BYTE_COMPILE)
	touch $@
