import os
import sys

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def geozoo(monkeypatch, capsys):
    """Run the command line in this process: exit status, standard output, standard error."""
    from geozoo import cli

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["geozoo", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def edit():
    """Replace text in a file, which must hold it."""

    def replace(path, old, new):
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))

    return replace
