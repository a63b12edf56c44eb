"""A part's share of a joint result, and a problem's arguments inside a result."""

from dataclasses import dataclass

import arviz as az
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import geozoo
from geozoo import InputError, plots
from geozoo.results.changes import Changes, as_changed, changed
from geozoo.results.groups import Posterior
from geozoo.results.parts import attach, part_names
from geozoo.results.stated import Stated, packed, unpacked

X = [250.0, 750.0, 1250.0]


def joint(*names, shape=(3,), dims=("x",)):
    """As plain `pm.sample` would give it. The nth part's depths are about 100 n metres."""
    rng = np.random.default_rng(0)
    draws = {
        f"{name}::depth": rng.normal(100 * number, 1, (2, 20, *shape))
        for number, name in enumerate(names, 1)
    }
    return az.from_dict(
        {
            "posterior": draws | {"contrast": rng.normal(size=(2, 20))},
            "sample_stats": {"diverging": np.zeros((2, 20), bool)},
        },
        dims={f"{name}::depth": [f"{name}::{dim}" for dim in dims] for name in names},
        coords={f"{name}::{dim}": X for name in names for dim in dims},
    )


def saved_and_loaded(result):
    return xr.load_datatree(result.to_netcdf(engine="h5netcdf"), engine="h5netcdf")


def median_drawn(ax):
    return next(line for line in ax.lines if line.get_label() == "median basement").get_ydata()


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_a_part_keeps_how_it_was_sampled_and_changes_nothing():
    result = joint("north", "south")
    summed = "north::kind\nsouth::fault"
    Posterior(sampler="laplace", pareto_k=0.9, summed=summed).write(result["posterior"])
    before = result.copy(deep=True)
    north = geozoo.part(saved_and_loaded(result), "north")
    assert Posterior.of(north) == Posterior(
        sampler="laplace", pareto_k=0.9, summed="kind", parts={}
    )
    assert north["sample_stats"]["diverging"].shape == (2, 20)
    assert list(north["posterior"]) == ["depth"]
    south = geozoo.part(result, "south")
    assert np.shares_memory(south["posterior"]["depth"].values, result["posterior/south::depth"])
    south["sample_stats"].attrs["mine"] = 1
    assert result.identical(before)


def test_a_part_inside_a_part_is_reached_in_one_step_or_two():
    result = joint("field::north", "field::south", "north")
    kinds = {"field::north": "basin", "field::south": "basin", "north": "basin"}
    Posterior(parts=kinds).write(result["posterior"])
    Changes(changed={"field::south": ["noise"]}).write(result["posterior"])
    attach(result, "field::south", {"geometry": xr.Dataset({"ground": ("x", [1, 2, 3])})})
    assert part_names(result) == ["field", "field::north", "field::south", "north"]
    field = geozoo.part(result, "field")
    assert Posterior.of(field).parts == {"north": "basin", "south": "basin"}
    south = geozoo.part(field, "south")
    assert south.identical(geozoo.part(result, "field::south"))
    assert changed(south) == {"noise"}
    assert south["geometry"]["ground"].values.tolist() == [1, 2, 3]
    assert "geometry" not in geozoo.part(result, "north")
    assert changed(geozoo.part(result, "north")) == set()


def test_a_parts_dimension_may_share_its_name_with_the_enclosing_models():
    result = joint("north")
    posterior = result["posterior"].to_dataset()
    outer = xr.DataArray([1.0, 2.0], {"x": [5.0, 6.0]})
    result["posterior"] = posterior.assign({"north::both": posterior["north::depth"] * outer})
    north = geozoo.part(result, "north")["posterior"]
    assert north["both"].dims == ("chain", "draw", "x", "outer_x")
    assert north["x"].values.tolist() == X


def test_further_draws_take_the_parts_prefix_and_replace_nothing():
    result = joint("north")
    ones = ("chain", "draw", "well"), np.ones((2, 20, 1))
    attach(
        result, "north", {"posterior": xr.Dataset({"end": ones, "depth": ones}, {"well": ["a"]})}
    )
    assert result["posterior"]["north::end"].dims == ("chain", "draw", "north::well")
    assert result["posterior"]["north::depth"].shape == (2, 20, 3)


def test_a_replacement_made_from_its_variable_stands_for_it():
    result = joint("north")
    result["posterior"]["do_north::depth"] = 2 * result["posterior"]["north::depth"]
    Changes(changed={"north": ["depth"]}).write(result["posterior"])
    assert part_names(result) == ["north"]
    depth = as_changed(geozoo.part(result, "north"))["posterior"]["depth"]
    assert float(depth.mean()) == pytest.approx(200, abs=1)


@pytest.mark.parametrize(
    ("result", "name", "message"),
    [
        (joint("north"), "nort", "Did you mean 'north'"),
        (joint("north"), ["north"], "Choose from north"),
        (joint(), "north", "no named parts"),
        (joint("north")["posterior"], "north", "a whole result"),
        ("posterior.nc", "north", "not a str"),
    ],
)
def test_a_wrong_argument_is_named(result, name, message):
    with pytest.raises(InputError, match=message):
        geozoo.part(result, name)


def test_a_plot_finds_the_only_part_that_it_can_draw(ax):
    assert median_drawn(plots.section(joint("north"), ax=ax)) == pytest.approx(100, abs=1)
    maps = joint("west", shape=(3, 3), dims=("y", "x"))
    both = xr.DataTree.from_dict(
        {"posterior": maps["posterior"].to_dataset().assign(joint("north")["posterior"].data_vars)}
    )
    assert plots.map_view(both, ax=ax).get_ylabel() == "y (km)"


def test_a_prefix_chooses_among_parts(ax):
    result = joint("north", "south")
    assert median_drawn(plots.section(result, "south::depth", ax=ax)) == pytest.approx(200, abs=1)
    with pytest.raises(InputError, match=r'north, south .* plots.section\(geozoo.part\(result, "n'):
        plots.section(result, ax=ax)
    with pytest.raises(InputError, match="no part 'east'"):
        plots.section(result, "east::depth", ax=ax)
    with pytest.raises(InputError, match="draws a layered, tie or impedance result"):
        plots.wiggles(result, ax=ax)


@dataclass
class Box:
    content: object


PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.tuples(inner, inner) | st.dictionaries(st.text(), inner) | inner.map(Box),
    max_leaves=6,
)


@given(PLAIN)
def test_arguments_come_back_as_they_were(value):
    result = xr.DataTree.from_dict({Stated.group: packed({"value": value})})
    assert unpacked(result, {"Box": Box}) == {"value": value}


def test_arrays_survive_a_file_and_only_offered_classes_are_made():
    arrays = {"a/b": np.array([[1.5, np.nan]]), "": np.array([True, False]), "none": np.zeros(0)}
    result = saved_and_loaded(xr.DataTree.from_dict({Stated.group: packed({"box": Box(arrays)})}))
    np.testing.assert_equal(unpacked(result, {"Box": Box})["box"].content, arrays)
    with pytest.raises(LookupError):
        unpacked(result, {})
    with pytest.raises(LookupError):
        unpacked(xr.DataTree.from_dict({Stated.group: packed({"law": print})}), {})
