# Every target sets up .venv first, if it needs to.
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint validate bench setup pins

demo: $(READY)
	$(BIN)/geozoo demo --out out/demo --overwrite

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY=basin_field runs one script.
validate: $(READY)
	$(BIN)/python -m validation $(ONLY)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	sh scripts/setup.sh
	touch $@

pins: $(READY)
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.12 \
		--no-header --no-annotate -o requirements.txt
