# Each target sets up what it needs first. Where a ROS 2 installation is sourced, its rclpy is used.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCED := $(shell $(PYTHON) -c 'import os, rclpy; print(os.environ["AMENT_PREFIX_PATH"])' 2>/dev/null)

# The ROS wheels restart Python once, and would skip that if another environment's mark were passed on.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup run test lint test-jazzy gazebo-test bench

run: setup
	$(BIN)/dolo run localization

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(if $(SOURCED),--system-site-packages) $(VENV)
	$(BIN)/pip install --quiet --editable '.[test$(if $(SOURCED),,$(shell echo ,)ros)]'
	touch $@

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: lint
	$(BIN)/pytest $(ARGS)

# What a robot on Ubuntu 24.04 has.
.venv-jazzy/.installed: setup.py test/jazzy-constraints.txt
	$(PYTHON) -m venv .venv-jazzy
	.venv-jazzy/bin/pip install --quiet --constraint test/jazzy-constraints.txt --editable '.[test,jazzy]'
	touch $@

test-jazzy: .venv-jazzy/.installed
	.venv-jazzy/bin/pytest $(ARGS)

gazebo-test: setup
	test/gazebo/install.sh
	$(BIN)/pytest -m gazebo test/gazebo $(ARGS)

bench: setup
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m bench $(ARGS)
