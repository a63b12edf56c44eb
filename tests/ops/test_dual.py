import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo.ops import dual
from geozoo.ops.jit import inner, njit
from geozoo.ops.source_key import source_key


def every_rule(x, y):
    total = 2 * x - y / 3.0 + (1 - x) * (y + 0.5) - x / y
    total += math.sqrt(x * x + 1 / y)
    return total


compiled = inner(every_rule)


@njit
def with_slopes(x, y):
    last = dual.INPUTS - 1
    total = compiled(dual.variable(x, 0), dual.variable(y, last))
    return total.real, dual.slope(total, 0), dual.slope(total, last), dual.slope(total, 3)


@njit
def slope_of_floor(x):
    variable = dual.variable(x, 2)
    return dual.slope(1.0 if variable.real < 1 else variable * variable, 2)


@given(st.floats(-50, 50), st.floats(0.01, 50))
def test_slopes_match_the_closed_form(x, y):
    root = np.sqrt(x * x + 1 / y)
    by_x = 1.5 - y - 1 / y + x / root
    by_y = 2 / 3 - x + x / y**2 - 0.5 / (y * y * root)
    assert with_slopes(x, y) == pytest.approx((every_rule(x, y), by_x, by_y, 0), abs=1e-9)


def test_a_float_in_one_branch_is_a_constant():
    assert (slope_of_floor(0.5), slope_of_floor(3.0)) == (0, 6)


def test_the_rules_are_in_the_key_of_a_kernel(monkeypatch):
    before = source_key(slope_of_floor)
    monkeypatch.setattr(dual._DUAL, "name", "dual of other rules")
    assert source_key(slope_of_floor) != before


def test_the_key_is_the_same_whatever_was_imported_first():
    code = "from geozoo.ops import dual, source_key; print(source_key.source_key(dual.variable))"
    keys = {
        subprocess.check_output([sys.executable, "-c", first + code])
        for first in ("", "import numba.types; ")
    }
    assert len(keys) == 1
