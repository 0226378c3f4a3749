# Each target sets up what it needs first. Where a ROS 2 installation is sourced, its rclpy is used.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ROS_NUMPY := $(if $(AMENT_PREFIX_PATH),$(shell $(PYTHON) -c 'import numpy, rclpy; print(numpy.__version__)' 2>/dev/null))

ifdef ROS_NUMPY
# An installation's messages are compiled against its own NumPy, so pip must not replace that.
VENV_FLAGS := --system-site-packages
PACKAGES := '.[test]' numpy==$(ROS_NUMPY)
else
PACKAGES := '.[test,ros]'
endif

ON_ALL_CORES := --numprocesses auto --maxprocesses 8 --dist worksteal
ON_JAZZY := (jazzy or ros and not slow) and not gazebo

# The ROS wheels restart Python once, and would skip that if another environment's mark were passed on.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup run test test-all lint lint-style lint-types lint-imports test-jazzy gazebo-test harmonic-test bench

run: setup
	$(BIN)/dolo run localization

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/pip install --quiet --editable $(PACKAGES)
	touch $@

lint: setup
	@$(MAKE) --no-print-directory --jobs=3 lint-style lint-types lint-imports

lint-style:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

lint-types:
	$(BIN)/python -m mypy

lint-imports:
	$(BIN)/lint-imports --no-cache

test: lint
	$(BIN)/python -m pytest -m 'not slow and not gazebo' $(ON_ALL_CORES) $(ARGS)

test-all: test
	test/tf_message/build.sh $(VENV)
	$(BIN)/python -m pytest -m 'slow and not paced and not gazebo' $(ON_ALL_CORES) $(ARGS)
	$(BIN)/python -m pytest -m 'paced and not gazebo' $(ARGS)

# What a robot on Ubuntu 24.04 has.
.venv-jazzy/.installed: setup.py test/jazzy-constraints.txt
	$(PYTHON) -m venv .venv-jazzy
	.venv-jazzy/bin/pip install --quiet --constraint test/jazzy-constraints.txt --editable '.[test,jazzy]'
	touch $@

test-jazzy: .venv-jazzy/.installed
	test/tf_message/build.sh .venv-jazzy
	.venv-jazzy/bin/pytest -m '$(ON_JAZZY) and not paced' $(ON_ALL_CORES) $(ARGS)
	.venv-jazzy/bin/pytest -m '$(ON_JAZZY) and paced' $(ARGS)

gazebo-test: setup
	test/gazebo/install_classic.sh
	$(BIN)/python -m pytest -m gazebo -k classic test/gazebo $(ARGS)

harmonic-test: setup
	test/gazebo/install_harmonic.sh
	$(BIN)/python -m pytest -m gazebo -k harmonic test/gazebo $(ARGS)

bench: setup
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m bench $(ARGS)
