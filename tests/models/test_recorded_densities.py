"""A change that is not meant to alter a model leaves its density and links as recorded."""

import numpy as np
import pytest

from geozoo.studies import registry
from scripts import densities

TOLERANCE = 1e-6  # of an array's size, since some tables are held in single precision
# The well path's spectra are estimated in single precision, whose rounding differs by processor.
WELL_PATH_TOLERANCE = 5e-3


@pytest.mark.parametrize("name", densities.CASES)
def test_an_example_has_its_recorded_density_gradient_and_quantities(name, tmp_path):
    found = densities.measure(densities.build(densities.CASES[name], tmp_path))
    recorded = densities.recorded()[name]
    assert recorded.keys() <= found.keys()
    tolerance = WELL_PATH_TOLERANCE if name == "well-path" else TOLERANCE
    for quantity, points in recorded.items():
        size = np.array(points)[:, 0].max()
        np.testing.assert_allclose(
            found[quantity], points, rtol=0, atol=tolerance * size, err_msg=quantity
        )


def test_every_example_with_a_pymc_model_is_recorded():
    recorded = {case.example for case in densities.CASES.values()}
    assert registry.examples().keys() - recorded == {"data-worth"}
