PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SAMPLE := captures/lb.pcap
FAILING := captures/failed.pcap
LAB := captures/lab.pcap

PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
QUICK := tests/codec tests/gnss tests/tables tests/inputs

# Many tests start the command, which takes twice as long without compiled modules.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick lint generate benchmark check-install

demo: $(VENV)/product
	$(BIN)/rrlp-pcap flows $(SAMPLE)
	@echo
	$(BIN)/rrlp-pcap show $(SAMPLE) --flow 2
	@echo
	$(BIN)/rrlp-pcap table assistance $(SAMPLE) --columns flow,frame,time,element,acknowledged,sats
	@echo
	$(BIN)/rrlp-pcap table responses $(SAMPLE) --columns flow,frame,latency_s,sats,lat_deg,lon_deg,error_reason,requested
	@echo
	$(BIN)/rrlp-pcap flows $(LAB)
	@echo
	$(BIN)/rrlp-pcap show $(LAB) --call 2
	@echo
	$(BIN)/rrlp-pcap check $(FAILING) || test $$? = 1
	@echo
	$(BIN)/rrlp-pcap report $(FAILING) -o report.html

test: $(VENV)/dev
	$(PYTEST) $(PYTEST_FLAGS)

test-quick: $(VENV)/dev
	$(PYTEST) $(QUICK) $(PYTEST_FLAGS)

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	bash tools/check_lua.sh

generate: $(VENV)/dev
	$(BIN)/python -m tools.asn1_modules
	$(BIN)/python -m tools.samples
	$(BIN)/python -m tools.table_reference
	$(BIN)/python -m tools.rule_reference
	$(BIN)/python -m tools.dissector_tables
	$(BIN)/python -m tools.report_picture
	$(BIN)/python -m tools.doc_examples
	$(BIN)/python -m tools.notebooks

benchmark: $(VENV)/dev
	$(BIN)/python -m tools.benchmark $(CAPTURE)

check-install: $(VENV)/dev
	bash tools/check_install.sh $(BIN)/python

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/product
