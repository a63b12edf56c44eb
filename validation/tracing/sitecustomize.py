"""Python imports this as it starts. It notes each of the project's files in which a function runs.

It is on the path of every process that a measuring script starts, so commands are traced too.
"""

import inspect
import os
import sys
from pathlib import Path

RECORD = os.environ.get("GEOZOO_TRACE")
ROOT = str(Path(__file__).resolve().parents[2])
TOOL = 4  # one of the numbers that Python leaves free
seen = set()


def note(code, _):
    """A line for the file: "ran" for a function, or "read" as it is imported."""
    is_function = code.co_flags & inspect.CO_NEWLOCALS and not code.co_name.startswith("<")
    line = f"{'ran' if is_function else 'read'} {code.co_filename}\n"
    if code.co_filename.startswith(ROOT) and line not in seen:
        seen.add(line)
        with Path(RECORD).open("a") as record:
            record.write(line)
    return sys.monitoring.DISABLE  # so that no later call costs anything


if RECORD:
    sys.monitoring.use_tool_id(TOOL, "geozoo")
    sys.monitoring.register_callback(TOOL, sys.monitoring.events.PY_START, note)
    sys.monitoring.set_events(TOOL, sys.monitoring.events.PY_START)
