"""A result's maps, read back by rasterio at the places that the result gives them."""

import numpy as np
import pytest
import rasterio
import xarray as xr

from geozoo import InputError, studies
from geozoo.models.basin import saved
from geozoo.studies import gis
from geozoo.studies.runner import prepare
from geozoo.studies.survey import maps

UTM = "EPSG:32631"


def sampled(path, x, y):
    with rasterio.open(path) as file:
        assert file.crs == UTM
        return np.ravel(list(file.sample(zip(np.ravel(x), np.ravel(y), strict=True))))


@pytest.fixture
def valley(tmp_path, edit):
    study = studies.example("basin-valley", tmp_path)
    edit(study, "[stations]", f'[stations]\ncrs = "{UTM}"')
    return study


def test_a_basins_depth_and_its_uncertainty(valley, tmp_path):
    case = prepare(valley)[2][0]
    geometry = saved.geometry(case.problem.problem.setup).assign_attrs(crs=case.problem.crs)
    x, y = np.meshgrid(geometry["x"], geometry["y"])
    draws = (200 + x / 20 + y / 50) * np.linspace(0.5, 1.5, 101)[None, :, None, None]
    posterior = xr.Dataset(
        {"depth": (("chain", "draw", "y", "x"), draws)}, geometry[["x", "y"]].coords
    )
    (out := tmp_path / "out").mkdir()
    observed = xr.Dataset({"anomaly": ("station", np.zeros(geometry.sizes["station"]))})
    groups = {"posterior": posterior, "geometry": geometry, "observed_data": observed}
    case.study.export(xr.DataTree.from_dict(groups), out)
    written = {path.name for path in out.iterdir()}
    assert written == set(case.study.export_names()) - {"basement-section.csv"}
    middle = (draws[0, 50] + 0 * geometry["ground"].values).ravel()
    for name, expected in {
        "depth-p90": 0.6 * middle,
        "depth-p10": 1.4 * middle,
        "depth-sd": np.sqrt(102 / 1200) * middle,
        "elevation-p50": geometry["ground"].values.ravel() - middle,
        "elevation-p90": geometry["ground"].values.ravel() - 1.4 * middle,
        "elevation-p10": geometry["ground"].values.ravel() - 0.6 * middle,
    }.items():
        assert sampled(out / f"basement-{name}.tif", x, y) == pytest.approx(
            expected, rel=1e-5, nan_ok=True
        )
    assert sampled(f"netcdf:{out}/grids.nc:basement_depth_p50", x, y) == pytest.approx(
        middle, nan_ok=True
    )


def test_sand_on_a_turned_survey_with_and_without_the_extra(tmp_path, monkeypatch):
    sand, dims = np.arange(35.0).reshape(5, 7), ("inline", "crossline")
    x, y = (
        np.moveaxis(np.indices(sand.shape), 0, -1) @ [[20, 15], [-7.5, 10]] + [6e5, 61e5]
    ).transpose(2, 0, 1)
    variables = {"net_sand_p50": (dims, sand, {"units": "m"}), "status": (dims, 0 * sand)}
    result = xr.DataTree.from_dict(
        {"maps": xr.Dataset(variables, {"x": (dims, x), "y": (dims, y)}, {"crs": UTM})}
    )
    grids = maps.grids(result, ("net_sand_p50", "p_enough_sand"))
    with monkeypatch.context() as without:
        without.setattr(gis, "find_spec", lambda name: None)
        gis.export(tmp_path, grids)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grids.nc", "net-sand-p50.zmap"]
    gis.export(tmp_path, grids)
    assert sampled(tmp_path / "net-sand-p50.tif", x, y).tolist() == sand.ravel().tolist()


def test_a_result_never_replaces_an_input(valley, edit):
    (valley.parent / "outline.csv").rename(valley.parent / "grids.nc")
    edit(valley, '"outline.csv"', '"grids.nc"')
    with pytest.raises(InputError, match=r"grids\.nc is an input"):
        studies.run(valley, valley.parent, overwrite=True)
