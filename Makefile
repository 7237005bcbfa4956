PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup
MANAGE := $(BIN)/python manage.py
# The tests start many processes, and each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-walks test-servers test-install simulate simulate-format-2 lint bench screenshots lock messages

setup: .venv/installed
	@deploy/install-system-packages $(BIN)/python

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Tanebi needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	@touch $@

# The demo gets a folder of its own, so that it never meets the data of other commands.
demo: setup
	DATA_DIR="$${DATA_DIR:-var/demo}" $(MANAGE) demo --port $(PORT)

# It makes the tables from the models. The other targets run the migrations, and `lint` compares them.
test: setup
	@deploy/install-system-packages --poppler
	$(PYTEST) --no-migrations -m "not long" --ignore tests/production

# The long walks: through the pages in Chromium, an upgrade from each release, and simulated years.
test-walks: setup
	@deploy/install-system-packages --browser
	$(PYTEST) -m long --ignore tests/production

# The tests that use a database again, on PostgreSQL, and those that kill servers.
test-servers: setup
	@deploy/install-system-packages --poppler
	@deploy/install-system-packages --servers
	$(BIN)/python -m tests.servers $(PYTEST) tests/production tests/accounts \
		tests/billing tests/portal tests/released tests/simulation --ignore tests/billing/rules

test-install: setup
	deploy/check-install

simulate: setup
	SIMULATION_YEARS=5 SIMULATION_SEEDS=4 SIMULATION_DAYS=7 SIMULATION_STORIES=10 \
		$(PYTEST) tests/simulation

# The same bank and card processor beside the code of format 2, from git. It fails, and says how.
simulate-format-2: setup
	$(BIN)/python -m tests.simulation.edges --format-2 --seeds 10

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(MANAGE) makemigrations --check --dry-run

bench: setup
	@deploy/install-system-packages --servers
	$(BIN)/python -m benchmarks

screenshots: setup
	@deploy/install-system-packages --browser
	$(BIN)/python docs/screenshots/take.py

# Needs uv. Run it after changing the dependencies in pyproject.toml.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.txt pyproject.toml

# Needs GNU gettext. Run it after changing a translated string, and again after translating it.
messages: setup
	$(MANAGE) makemessages --locale ja --no-location --no-obsolete --no-wrap \
		--extension html,py,svg,txt --ignore tests --ignore var
	msgfmt --check --output-file locale/ja/LC_MESSAGES/django.mo locale/ja/LC_MESSAGES/django.po
