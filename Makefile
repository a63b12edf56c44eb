# Every target sets up .venv first, if it needs to.
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test test-slow coverage lint docs docs-check keys validate bench gallery setup pins
.PHONY: lessons lessons-changed notebooks

demo: $(READY)
	$(BIN)/geozoo demo --out out/demo --overwrite

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -q -n 2 -m slow

coverage: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile --cov --cov-report=term:skip-covered

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m scripts.boundaries

# ONLY=gravity runs the code of only the pages whose path holds that word.
docs: $(READY)
	$(BIN)/python -m scripts.manual $(ONLY)

docs-check: $(READY)
	$(BIN)/python -m scripts.manual --quick $(ONLY)

keys: $(READY)
	$(BIN)/python -m scripts.manual.keys
	$(BIN)/python -m scripts.manual.findings

# ONLY=basin_field runs one script.
validate: $(READY)
	$(BIN)/python -m validation $(ONLY)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

gallery: $(READY)
	$(BIN)/python -m scripts.gallery
	$(BIN)/python -m scripts.field_figure

# ONLY="3 10" runs those lessons.
lessons: $(READY)
	$(BIN)/python -m scripts.lessons $(ONLY)

# Brings the pages' text up to date, and runs only the lessons whose code has changed.
lessons-changed: $(READY)
	$(BIN)/python -m scripts.lessons --changed

notebooks: $(READY)
	$(BIN)/python -m scripts.lessons --notebooks out/notebooks

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	sh scripts/setup.sh
	touch $@

pins: $(READY)
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.12 \
		--no-header --no-annotate -o requirements.txt
