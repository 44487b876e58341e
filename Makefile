PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A sourced ROS 2 is used as it is: the wheels must never be installed over it.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
else
ROS_EXTRA ?= ros,
endif

.PHONY: install demo test bench

install: $(VENV)/.installed

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(ROS_EXTRA)test,lint]"
	touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

demo: install
	@if $(BIN)/python -c "import rclpy" 2>/dev/null; then \
	    $(BIN)/python -m qlcts_ros run f16_tracking --duration 20; \
	else \
	    echo "No ROS 2 is sourced, and its wheels exist only for Linux x86_64 with Python 3.10 to 3.13."; \
	    echo "Running the same loop in one process, without ROS."; \
	    $(BIN)/python -m qlcts_ros simulate f16_tracking --duration 20; \
	fi

# The pytest plugins of a sourced ROS 2 fail to load under a current pytest, and none is needed.
test: export PYTEST_DISABLE_PLUGIN_AUTOLOAD = 1
test: $(VENV)/.extra-examples
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy qlcts_ros
	$(BIN)/python -m pytest $(TESTS)

bench: $(VENV)/.extra-bench $(VENV)/.extra-examples
	$(BIN)/python -m benchmarks $(BENCH)
