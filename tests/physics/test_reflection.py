import bruges
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo.physics import reflection


@given(st.floats(0.8, 1.2), st.floats(0.8, 1.2), st.floats(0.9, 1.1), st.floats(0, 40))
def test_reflectivity_agrees_with_bruges(vp, vs, density, angle):
    upper = (3000, 1500, 2400)
    lower = (3000 * vp, 1500 * vs, 2400 * density)
    radians = np.radians(angle)
    ours = reflection.reflectivity(upper, lower, np.sin(radians) ** 2, np.tan(radians) ** 2)
    assert ours == pytest.approx(bruges.reflection.fatti(*upper, *lower, angle).real, abs=1e-12)
