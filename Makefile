# CONTRIBUTING.md says what each target is for.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
export PATH := $(CURDIR)/$(BIN):$(PATH)

# Tests and benchmarks run side by side, where NumPy's threads would only fight for the cores.
ONE_THREAD := OMP_NUM_THREADS=1
# Tests start many Pythons, and without bytecode each would compile the package again.
PYTEST := $(ONE_THREAD) PYTHONDONTWRITEBYTECODE= $(BIN)/pytest

C_FILES := $(shell find csrc tests benchmarks -name '*.[ch]')
BUILD_INPUTS := pyproject.toml $(shell find csrc host -name '*.[ch]' -o -name '*.pyx' -o -name '*.cmake' -o -name CMakeLists.txt)
HAS_DISPLAY := $(DISPLAY)$(WAYLAND_DISPLAY)$(filter Darwin,$(shell uname))

.PHONY: demo test lint lint-python lint-c format hil hil-nrf52840 bless bench score thesis soak soak-link fuzz-link \
	update-campaigns embedding other-systems check-install install install-monitor install-dev released clean

# Without a display, or if Qt cannot be installed, the demo writes its report instead.
demo: install
	@$(if $(HAS_DISPLAY),$(MAKE) --no-print-directory install-monitor || echo "Going on without the window.")
	$(BIN)/unblink demo

## Checks

# One worker more than there are cores, as many tests wait for an emulator.
test:
	@$(MAKE) --no-print-directory -j2 install-dev released
	@$(MAKE) --no-print-directory -j2 lint
	@$(MAKE) --no-print-directory hil
	$(PYTEST) -n $$(($$(getconf _NPROCESSORS_ONLN) + 1)) --dist worksteal

lint: lint-python lint-c

lint-python: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-c: install-dev
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --std=c11 --inline-suppr \
		--enable=warning,style,performance,portability $(addprefix -I,$(shell find csrc -type d)) csrc

format: install-dev
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(C_FILES)

# The whole suite on the Cortex-M4, and over BLE. DEVICES=/dev/ttyACM0 runs it on a board.
DEVICES ?= qemu sim+ble

hil: install-dev
	$(PYTEST) hil -n auto $(addprefix --device=,$(DEVICES)) --hil-report=build/hil

# The same suite on the emulated nRF52840-DK, through its bootloader and its UART.
hil-nrf52840:
	$(MAKE) hil DEVICES=nrf52840

# After a change to the core's output that was meant. Read how quality moved before committing.
bless: install-dev
	$(PYTEST) hil --hil-bless --device=sim -q -s -k "not real_time"

## Figures

bench: install-dev
	$(PIP_INSTALL) -e '.[peers]'
	$(BIN)/python -m benchmarks

SCORERS := ../shared/tools

score: install
	@test -d $(SCORERS) || { echo "The public recordings and their scorers are not in ../shared." >&2; exit 1; }
	$(BIN)/python $(SCORERS)/score.py
	$(BIN)/python $(SCORERS)/score.py --live
	$(BIN)/python $(SCORERS)/score_single.py
	$(BIN)/python $(SCORERS)/score_single.py --live

# Table 3.2 and Figure 4.3 beside the published ones, then the rankings.
thesis: install-dev
	@mkdir -p build
	$(ONE_THREAD) $(BIN)/unblink compare --thesis --report build/thesis.html
	$(ONE_THREAD) $(BIN)/python -m benchmarks rivals

## Too long for CI. Each prints its figures.

SOAK_HOURS ?= 24
FUZZ_ROUNDS ?= 5000000
FUZZ_SEED ?= $(shell date +%s)

# The models against the C, over the whole of the public recordings and eight simulated hours.
soak: install-dev
	UNBLINK_THOROUGH=1 $(PYTEST) -q -n auto tests/check/test_verify.py -k real_
	$(BIN)/unblink verify --scenario eight-hours

soak-link: install-dev
	SOAK_HOURS=$(SOAK_HOURS) $(PYTEST) -sq tests/device/test_simulated_day.py

fuzz-link: install-dev
	FUZZ_ROUNDS=$(FUZZ_ROUNDS) FUZZ_SEED=$(FUZZ_SEED) $(PYTEST) -sq tests/firmware/test_fuzz_parsers.py

# The power-cut, SIGKILL and fuzzing tests of tests/device/firmware, at full length.
update-campaigns: install-dev
	UNBLINK_THOROUGH=1 $(PYTEST) -sq tests/device/firmware -k 'a_cut or sigkill or mutant'

## Other processors and systems

# `make test` runs these too, but skips RISC-V unless its large tools are installed.
embedding: install-dev
	@tools/install-system-packages riscv
	$(PYTEST) tests/core/test_embedding.py -s -v

# Windows builds under Wine, and ARM64 under qemu-user, in a network namespace with loopback only.
other-systems: install-dev
	@tools/install-system-packages cross
	UNBLINK_OTHER_SYSTEMS=1 unshare --map-root-user --net \
		sh -c 'ip link set lo up && $(PYTEST) -v tests/test_other_systems.py'

# From a wheel and from a git URL, in new environments; then the wheels that laptops need.
check-install:
	PYTHON=$(PYTHON) tools/check-install

## Installing

install: $(VENV)/.installed

install-monitor: install
	@tools/install-system-packages window
	@$(BIN)/python -c 'import sys; from unblink._monitor.display import missing_qt; sys.exit(bool(missing_qt()))' || { \
		echo "Installing the window's Python packages, PySide6 and pyqtgraph, into $(VENV)" && \
		$(PIP_INSTALL) -e '.[monitor]'; }

# Off screen, as in the tests, Qt needs fewer libraries than on a desktop.
install-dev: $(VENV)/.installed-dev
	@tools/install-system-packages dev
	@$(if $(HAS_DISPLAY),tools/install-system-packages window)

$(BIN)/pip:
	@PYTHON=$(PYTHON) tools/install-system-packages build
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing unblink and its Python packages into $(VENV)"
	$(PIP_INSTALL) -e .
	@touch $@

# pip would compile the libraries' own tests too, on one core. Some ship templates that do not compile.
$(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing unblink and its development tools into $(VENV)"
	$(PIP_INSTALL) --no-compile -e '.[dev]'
	@$(BIN)/python -m compileall -qq -j0 -x 'site-packages/.*/tests/' $(VENV)/lib || true
	@touch $@ $(VENV)/.installed

# The releases that tests/compatibility runs beside today's code. An sdist has no history of them.
RELEASES := $(shell git rev-parse --quiet --verify --short=7 '63c50b9^{commit}' 2>/dev/null)

released: $(addprefix $(VENV)/released/,$(RELEASES))

$(VENV)/released/%: | $(BIN)/pip
	rm -rf build/released && mkdir -p build/released $(@D)
	git archive $* | tar -x -C build/released
	$(PIP_INSTALL) --no-deps --target build/released/site build/released
	mv build/released/site $@

clean:
	rm -rf $(VENV) build
