import numpy as np
import pytest

from geozoo.physics import density_laws as laws

# Each law's published form, for depth in metres.
FORMULAS = {
    laws.Constant(-600): lambda z: -600 + 0 * z,
    laws.Polynomial([-600, 200, -20]): lambda z: -600 + 0.2 * z - 2e-5 * z**2,
    laws.Exponential(-500, 0.522, -80): lambda z: -80 - 420 * np.exp(-0.522e-3 * z),
    laws.Hyperbolic(-550, 2.5): lambda z: -550 * 2500**2 / (z + 2500) ** 2,
    laws.Parabolic(-520, 57): lambda z: -(520**3) / (520 + 0.057 * z) ** 2,
    laws.Tabulated([0, 100, 101], [-700, -650, -400]): lambda z: np.interp(
        z, [0, 100, 101], [-700, -650, -400]
    ),
}


@pytest.mark.parametrize("law", FORMULAS, ids=lambda law: type(law).__name__)
def test_each_law_follows_its_formula(law):
    depth = np.array([0, 40, 100.5, 600, 3000])
    assert law(depth) == pytest.approx(FORMULAS[law](depth), rel=1e-12)
