import harmonica
import numpy as np
import pytest
from scipy import constants

from geozoo.physics.density_laws import Constant, Polynomial
from geozoo.physics.gravity import column_pull, slab_curve, solid_angle

SLAB = 2e5 * np.pi * constants.G  # mGal for each kg/m2


@pytest.mark.parametrize(
    ("below", "share"), [(1.0, 1 / 6), (-1.0, -1 / 6), (0.0, 1 / 2)], ids=["under", "over", "level"]
)
def test_a_cubes_face_fills_a_sixth_of_the_view_and_the_ground_underfoot_half(below, share):
    face = np.array([-1.0, 1, -1, 1])
    assert solid_angle(face, np.array(below)) == pytest.approx(4 * np.pi * share)


def test_a_column_pulls_as_harmonicas_prism_does():
    edges = np.array([30.0, 250, -80, 120])
    height = 15.0
    knots = np.linspace(0, 400, 81)

    def prism(depth):
        station = ([0.0], [0.0], [height])
        return harmonica.prism_gravity(station, [*edges, -depth, 0], -600, "g_z", parallel=False)[0]

    pull, slope = column_pull(edges, height, knots, Constant(-600))
    for knot in (1, 20, 80):
        depth = knots[knot]
        assert pull[knot] == pytest.approx(prism(depth), rel=1e-6)
        assert slope[knot] == pytest.approx(
            (prism(depth + 0.01) - prism(depth - 0.01)) / 0.02, 1e-5
        )


def test_the_slab_curve_is_bouguers_and_ends_where_the_contrast_changes_sign():
    depth, anomaly = slab_curve(Polynomial([-600, 200]))
    assert anomaly == pytest.approx(SLAB * (600 * depth - 0.1 * depth**2))
    assert 2980 < depth[-1] < 3000
