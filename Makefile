PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
INTERFACES := .venv/standin_interfaces/.ready
STORE ?= runs/paper
# A few tests take far longer than the rest, so a worker that runs dry takes over what waits behind them.
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal
# These only compute. They run at the lowest priority beside the tests in real time, which mostly wait.
LONG_RUNS := test/closed_loop

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: setup demo sim test quick lint bench soak docs figures wheel

setup: $(READY)

# The README's animation.
demo: $(READY)
	$(BIN)/mm-lmpc learn short_cut --store runs/short_cut
	$(BIN)/mm-lmpc report runs/short_cut
	$(BIN)/mm-lmpc report runs/short_cut --output runs/short_cut/learning.gif

sim: $(READY)
	$(BIN)/mm-lmpc sim config/scenarios/paper.yaml --store $(STORE)
	$(BIN)/mm-lmpc report $(STORE) --output $(STORE)/report.html

test: $(INTERFACES)
	$(BIN)/python -m pytest -q -m 'not real_time' $(IN_PARALLEL) $(addprefix --ignore ,$(LONG_RUNS))
	log=$$(mktemp); nice -n 19 $(BIN)/python -m pytest -q $(LONG_RUNS) >$$log 2>&1 & long=$$!; \
		$(BIN)/python -m pytest -q -m real_time; live=$$?; \
		wait $$long; learned=$$?; cat $$log; rm $$log; exit $$((live || learned))

# The library's units, and a few runs of each controller. No nodes, and no long learning.
quick: $(READY)
	$(BIN)/python -m pytest -q $(IN_PARALLEL) --ignore test/mpc/hull/test_awkward_values.py \
		test/mpc test/safety test/perception test/dynamics test/estimation test/experience/modes test/task test/world \
		test/robot/test_driver.py test/test_docs.py test/test_imports.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INTERFACES)
	$(BIN)/python -m benchmarks $(ONLY)

soak: $(READY)
	SOAK_KILLS=50 $(BIN)/python -m pytest -q test/nodes/test_kills.py

docs: $(READY)
	$(BIN)/python docs/generate.py

figures: $(READY)
	$(BIN)/python docs/figures.py

wheel: $(READY)
	$(BIN)/python -m pip wheel --no-deps --wheel-dir dist .

$(READY): setup.py setup.cfg pyproject.toml CMakeLists.txt $(wildcard resource/*.* msg/*.msg srv/*.srv action/*.action)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev,physics]'
	touch $@

# tf2_msgs and ackermann_msgs, which PyPI lacks.
$(INTERFACES): $(READY) benchmarks/standin_interfaces.py $(wildcard test/interfaces/*/msg/*.msg)
	$(BIN)/python -m pip install --quiet --requirement resource/message_tools.txt
	$(BIN)/python -m benchmarks.standin_interfaces
	touch $@
