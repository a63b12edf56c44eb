"""Grids and tables, read back by other libraries at the places that their inputs gave."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import segyio
import welleng
import xarray as xr
from zmapio import ZMAPGrid

from geozoo import formats, studies
from geozoo.formats import crs
from geozoo.formats.export import write_csv
from geozoo.formats.grid import Grid, turned
from geozoo.formats.segy_writer import write_segy
from geozoo.models.wellpath import MWD, Survey
from geozoo.models.wellpath.survey_errors import error_sources
from geozoo.studies import gis
from geozoo.studies.basin.exports import write_table
from geozoo.studies.runner import prepare

US_FOOT = 1200 / 3937
OWN = pyproj.CRS("+proj=lcc +lat_1=31 +lat_2=33 +lon_0=-99 +datum=NAD83 +units=us-ft").to_wkt()
SYSTEMS = {"metres": ("EPSG:32631", 1), "feet": ("EPSG:2277", US_FOOT), "own": (OWN, US_FOOT)}


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("name", SYSTEMS)
def test_each_grid_lies_on_its_input_and_names_its_system(tmp_path, name, angle):
    system, size = SYSTEMS[name]
    values = np.arange(35.0).reshape(5, 7)
    steps = turned(np.array([[0, 80.0], [100, 0]]), angle)
    grid = Grid(values, np.array([9e5, 3e6]), steps, "", system, "m", "depth")
    gis.export(tmp_path, [grid])
    places = grid.nodes().reshape(-1, 2) / size
    for source in (
        tmp_path / "depth.tif",
        f"netcdf:{tmp_path}/grids.nc:depth",
        tmp_path / "depth.zmap",
    ):
        with rasterio.Env(ZMAP_PIXEL_IS_POINT="TRUE"), rasterio.open(source) as file:
            assert np.ravel(list(file.sample(places))).tolist() == values.ravel().tolist()
            if file.driver != "ZMap":
                assert pyproj.CRS(file.crs).equals(system)
                assert file.units == ("m",)
    assert ZMAPGrid(str(tmp_path / "depth.zmap")).min_x <= places[:, 0].min() + 1e-3
    with xr.open_dataset(tmp_path / "grids.nc") as data:
        assert data["x"].attrs["units"] == ("m" if size == 1 else "US_survey_foot")
    for file in ("depth.tif", "grids.nc", "depth.zmap"):
        ours = formats.read_grid(tmp_path / file)
        assert crs.metres(ours.attrs["crs"]) == pytest.approx(size)
        x, y = (xr.DataArray(axis) for axis in grid.nodes().reshape(-1, 2).T)
        assert ours.sel(x=x, y=y, method="nearest").values.tolist() == values.ravel().tolist()


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_basins_table_is_in_its_systems_unit(tmp_path, name):
    system, size = SYSTEMS[name]
    metres = {"x": [9e5, 9.1e5], "y": [3e6, 3.1e6], "elevation": [5.0, 6]}
    data = xr.Dataset({key: ("station", one, {"units": "m"}) for key, one in metres.items()})
    write_table(tmp_path / "a.csv", "A title", data, system)
    theirs = pd.read_csv(tmp_path / "a.csv", comment="#")
    assert theirs.iloc[0].tolist() == pytest.approx([9e5 / size, 3e6 / size, 5], abs=1e-3)
    ours = formats.read_table(tmp_path / "a.csv")
    assert ours.iloc[0].tolist() == pytest.approx([9e5, 3e6, 5], abs=1e-3)
    assert crs.metres(ours.attrs["crs"]) == pytest.approx(size)


def test_iscwsa_is_given_true_azimuths():
    depth = np.arange(0.0, 3001, 30)
    inclination = np.interp(depth, [500, 1500], [0, 80])

    def covariance(azimuth, convergence):
        errors = MWD(50_000, 72, -4, convergence=convergence)
        own, shared = error_sources(errors, Survey(depth, inclination, azimuth), depth[-1:])
        root = np.column_stack([own[0], *(vector[0] for vector in shared.values())])
        return root @ root.T

    header = welleng.survey.SurveyHeader(b_total=50_000, dip=72, declination=-4, convergence=0.0)
    angles = depth, inclination, np.full(depth.size, 53.0)
    theirs = welleng.survey.Survey(*angles, header=header, error_model="ISCWSA MWD Rev4")
    true = theirs.cov_nev[-1][np.ix_([1, 0, 2], [1, 0, 2])]
    # Grid north lies 3 degrees east of true, so what is at 53 true is at 50 on the grid.
    turn = np.eye(3)
    turn[:2, :2] = turned(np.eye(2), 3).T
    assert covariance(50, 3) == pytest.approx(turn @ true @ turn.T, rel=1e-6)
    assert np.trace(covariance(50, 0)) != pytest.approx(np.trace(true), rel=0.02)


HEEL = 1100 * np.pi / 2
MEASURED = np.r_[np.linspace(0, HEEL, 46), HEEL + 30 * np.arange(1, 21)]
MWD_KEYS = 'model = "mwd", total_field_nt = 50000, dip_deg = 72, declination_deg = -4'


def well_study(folder, system, corner, header, azimuth=90.0, keys="", errors=MWD_KEYS):
    """A line that runs east from a corner in the system's own unit, over a level hole."""
    size = crs.metres(system)
    east = corner[0] + 20 / size * np.arange(60)
    geometry = [np.ones(60), 1 + np.arange(60), east, np.full(60, corner[1])]
    amplitude = np.random.default_rng(0).normal(0, 0.02, (60, 48))
    write_segy(folder / "line.sgy", amplitude, 1000 + 4.0 * np.arange(48), "", geometry, True)
    with segyio.open(folder / "line.sgy", "r+", ignore_geometry=True) as file:
        file.text[0] = segyio.tools.create_text_header({1: f"Depth domain, m. {system}"})
        for i in range(60):
            file.header[i].update({21: 700 + i, 17: 90 + i})
    angles = {"MD": MEASURED, "INCL": np.degrees(MEASURED / 1100).clip(max=90)}
    write_csv(folder / "survey.csv", header, angles | {"AZIM_GN": [azimuth] * MEASURED.size})
    logged = HEEL + np.arange(0.0, 601, 5)
    log = {"md (m)": logged, "impedance (kg/m2/s)": 6e6 + 1e5 * np.sin(logged / 50)}
    write_csv(folder / "log.csv", "", log)
    write_csv(folder / "trend.csv", "", {"depth": [0, 3000], "impedance": [6e6, 6e6]})
    (folder / "study.toml").write_text(f"""
        model = "wellpath"
        seismic = {{ file = "line.sgy", velocity_m_s = 2500, ricker_hz = 30 }}
        trend = {{ file = "trend.csv" }}
        impedance = {{ realisations = 0 }}
        sampler = {{ draws = 50, chains = 1 }}
        [[wells]]
        name = "A"
        elevation_m = 0
        deviation = {{ file = "survey.csv" }}
        logs = {{ file = "log.csv", points = 4 }}
        errors = {{ {errors} }}
        {keys}
    """)
    return folder / "study.toml"


def petrel_header(x, y, system, unit="m"):
    return (
        f"WELL HEAD X-COORDINATE: {x:.3f} ({unit})\n# WELL HEAD Y-COORDINATE: {y:.3f} ({unit})\n"
        f"# XYZ TRACE IS GIVEN IN COORDINATE SYSTEM {system}"
    )


@pytest.mark.parametrize(
    ("own", "said"),
    [("EPSG:23031", "[EPSG,23031]"), ("EPSG:23031", "ED50-UTM31"), ("EPSG:32632", "EPSG:32632")],
)
def test_a_wellhead_and_its_north_are_converted_to_the_seismics(tmp_path, own, said):
    head = np.array([649_200.0, 6e6])
    onward = pyproj.Transformer.from_crs("EPSG:32631", own, always_xy=True).transform
    written, ahead = np.array(onward(*head)), np.array(onward(head[0] + 100, head[1]))
    azimuth = np.degrees(np.arctan2(*(ahead - written)))
    arguments = tmp_path, "EPSG:32631", (65e4, 6e6), petrel_header(*written, said), azimuth
    well = prepare(well_study(*arguments))[2][0].problem.problem.wells[0]
    assert well.head == pytest.approx(head, abs=0.02)
    assert well.survey.azimuth == pytest.approx(90, abs=0.01)
    factors = pyproj.Proj("EPSG:32631").get_factors(
        *crs.convert(head[None], "EPSG:32631", crs.DEGREES, "")[0]
    )
    assert well.errors.convergence == pytest.approx(factors.meridian_convergence, abs=1e-3)


def test_keys_that_repeat_a_header_in_another_system_are_reported(tmp_path):
    keys = "x_m = 649290.0\ny_m = 6000000.0"
    header = petrel_header(649_290, 6e6, "EPSG:23031")
    assert "in another system" in studies.check(
        well_study(tmp_path, "EPSG:32631", (65e4, 6e6), header, keys=keys)
    )


def test_a_well_paths_outputs_lie_on_seismic_in_feet(tmp_path):
    x = 3e6 - 800 / US_FOOT
    header = petrel_header(x, 1e7, "EPSG:2277", "ft")
    errors = "lateral_m = 0.1, vertical_m = 0.1"
    studies.run(
        well_study(tmp_path, "EPSG:2277", (3e6, 1e7), header, errors=errors), tmp_path / "out"
    )
    opened = (
        segyio.open(tmp_path / name, ignore_geometry=True)
        for name in ("line.sgy", "out/impedance-mean.sgy")
    )
    with next(opened) as before, next(opened) as after:
        assert [dict(one) for one in after.header] == [dict(one) for one in before.header]
        assert b"EPSG:2277" in after.text[0]
        assert after.bin[segyio.BinField.MeasurementSystem] == 2
    for name in ("path.csv", "corrected-survey.csv"):
        first = pd.read_csv(tmp_path / "out" / name, comment="#").iloc[0]
        assert first[["easting (usft)", "northing (usft)"]].tolist() == pytest.approx(
            [x, 1e7], abs=0.1
        )
