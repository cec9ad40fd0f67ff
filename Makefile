# make install | demo | paper | rehearsal | test | test-cluster | bench | docs. Each creates .venv first if it is missing.
#
#   PYTHON=python3.12                  the interpreter that .venv is made from
#   PROFILE=slurm ACCOUNT=.. PARTITION=..   see docs/workflow.md
#   DATA_DIR=PATH OFFLINE=true         take the paper's data from a folder
#   FLAGS="--cores 4"                  more flags for Snakemake, pytest or the benchmarks
#   QUICK=1                            the tests without the slow ones, the benchmarks without the large maps,
#                                      or a shrunken rehearsal
#   PHIC_ENV=DIR                       where the benchmarks may install PHi-C2, to time it too

PYTHON ?= python3
PROFILE ?= default
BIN := .venv/bin
PINS := envs/requirements.txt

# Values reach the shell as variables, so that spaces and quotes in them stay text.
export PHIC_ENV PROFILE ACCOUNT PARTITION DATA_DIR OFFLINE
RUN_FLAGS = --profile "$$PROFILE" \
	$(if $(DATA_DIR),--config "data_dir=$$DATA_DIR") $(if $(OFFLINE),--config "offline=$$OFFLINE") \
	$(if $(ACCOUNT)$(PARTITION),--default-resources) $(if $(ACCOUNT),"slurm_account='$$ACCOUNT'") \
	$(if $(PARTITION),"slurm_partition='$$PARTITION'") $(FLAGS)

# uv is several times faster, but does not read pip's settings for a mirror.
install_extras = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c $(PINS) -e '.[$(1)]' \
	|| $(BIN)/python -m pip install --quiet -c $(PINS) -e '.[$(1)]'

.PHONY: install install-dev demo paper rehearsal test test-cluster bench docs pins

install: .venv/.installed
install-dev: .venv/.installed-dev

demo paper: .venv/.installed
	@$(BIN)/gemfold run $@ $(RUN_FLAGS)

rehearsal: .venv/.installed
	@PYTHONPATH=tests $(BIN)/python -m rehearsal $(if $(QUICK),--quick) $(FLAGS)

test: .venv/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(if $(QUICK),-m "not slow") $(FLAGS)

test-cluster: .venv/.installed-dev
	PATH="$$PWD/$(BIN):$$PATH" tests/cluster/run

bench: .venv/.installed
	$(BIN)/python benchmarks/solvers.py $(if $(QUICK),--quick) $(FLAGS)
ifeq ($(FLAGS),)
	$(BIN)/python benchmarks/dense.py $(if $(QUICK),--quick) $(if $(PHIC_ENV),--phic-env "$$PHIC_ENV")
	$(BIN)/python benchmarks/planning.py
	$(BIN)/python benchmarks/chromosome.py $(if $(QUICK),sizes --bins 2500)
endif

# From scratch, since Sphinx checks only the links of pages that it reads again. The notebook calls `gemfold`.
docs: .venv/.installed-dev
	rm -rf docs/_build
	PATH="$$PWD/$(BIN):$$PATH" sphinx-build --quiet --fail-on-warning --conf-dir docs . docs/_build/html
	@echo "Open docs/_build/html/index.html"

pins: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --all-extras --python-version 3.11 \
		pyproject.toml -o $(PINS)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("gemfold needs Python 3.11 to 3.13: make PYTHON=...")'
	@$(PYTHON) -c 'import platform, sys; name, v = platform.libc_ver(); name != "glibc" or int(v.split(".")[1]) >= 28 or sys.exit("gemfold needs glibc 2.28 or later, not " + v + ": use a newer system or a container")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.installed: pyproject.toml $(PINS) | $(BIN)/uv
	$(call install_extras,lammps$(comma)cluster)
	$(BIN)/python -m compileall -q src
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(call install_extras,lammps$(comma)cluster$(comma)dev)
	@touch $@

comma := ,
