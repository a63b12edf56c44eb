import bruges
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo.physics import rock_physics

QUARTZ = 37e9
BRINE = 2.6e9


@given(st.floats(12e9, 25e9), st.floats(0.2, 0.35), st.floats(0.05e9, 3e9))
def test_gassmanns_equation_agrees_with_bruges(bulk, porosity, fluid):
    frame = rock_physics.dry_stiffness(bulk, porosity, QUARTZ, BRINE)
    ours = rock_physics.saturated_modulus(frame, porosity, QUARTZ, fluid)
    expected = bruges.rockphysics.avseth_gassmann(bulk, BRINE, fluid, QUARTZ, porosity)
    assert ours == pytest.approx(expected)


@given(st.floats(0.05e9, 3e9), st.floats(0, 1))
def test_the_harmonic_mix_of_two_fluids_is_woods(fluid, share):
    expected = bruges.rockphysics.wood(fluid, BRINE, share)
    assert rock_physics.harmonic_mix(fluid, BRINE, share) == pytest.approx(expected)
