#!/bin/sh
# Build .venv with the pinned versions. Set PYTHON to choose the interpreter.
set -eu

recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }

if ! recent .venv/bin/python; then
    found=
    for candidate in "${PYTHON:-python3.12}" python3.13 python3 python3.14 \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python \
        "$HOME"/.local/share/uv/python/cpython-3.1[2-9]*/bin/python3; do
        if recent "$candidate"; then found=$candidate; break; fi
    done
    if [ -z "$found" ]; then
        echo "geozoo needs Python 3.12 or later, and none was found. Install one with" >&2
        echo "'uv python install 3.12', 'pyenv install 3.12' or your system's package manager," >&2
        echo "or name one: make PYTHON=/path/to/python3.12" >&2
        exit 1
    fi
    "$found" -m venv --clear .venv
fi

[ -x .venv/bin/uv ] || .venv/bin/python -m pip install --quiet uv
.venv/bin/uv pip install --python .venv/bin/python --compile-bytecode -r requirements.txt
.venv/bin/uv pip install --python .venv/bin/python --quiet --no-deps --editable .
