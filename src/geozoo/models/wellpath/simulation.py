"""A synthetic earth, its seismic, and the logs of wells that stray from their surveys."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import ndimage, sparse

from geozoo.errors import require
from geozoo.models.wellpath import outputs
from geozoo.models.wellpath.impedance import UNIT
from geozoo.models.wellpath.prediction import seismic_of
from geozoo.models.wellpath.seismic import samples
from geozoo.models.wellpath.setup import Setup
from geozoo.models.wellpath.upscale import windows
from geozoo.models.wellpath.well import PLAUSIBLE_IMPEDANCE, Well, log_values
from geozoo.ops.hints import add_units
from geozoo.ops.simulation import Chain, Truth, entries, first_accepted, shaped


@dataclass(frozen=True, eq=False)
class _Earth:
    """Log impedance is the trend, which is a function of depth, plus the departure."""

    trend: Callable[[np.ndarray], np.ndarray]
    departure: np.ndarray  # on the grid's three axes, and perhaps beyond their ends
    beyond: str  # how it goes on past those, as a mode of scipy.ndimage
    seismic: np.ndarray  # without noise


def simulate[Problem](
    setup: Setup,
    changed: Callable[..., Problem],
    values: Mapping[str, Any],
    rng: np.random.Generator,
) -> tuple[Problem, Truth]:
    """What `WellPath.simulate` describes. `changed` gives the problem with other fields."""
    of_path = {name: value for name, value in values.items() if name != "impedance"}
    chain = Chain.of(partial(_path_model, setup), of_path, ["position"], others=["impedance"])
    given = _given_earth(setup, values["impedance"]) if "impedance" in values else None
    require(
        given or setup.has_logs or setup.trend_table is not None,
        "With no logs, nothing gives the impedance a level. Give rows of depth and impedance, as "
        "in WellPath(..., trend=[[1000, 5e6], [2000, 7e6]]), or simulate(impedance=...).",
    )

    def attempt() -> tuple[Problem, Truth]:
        truth, ends = chain.draw(rng)
        earth = given or _drawn_earth(setup, rng)
        at_points = _at_points(setup, earth, ends["position"], rng)
        logs = rng.normal(at_points, setup.points.noise)
        wells = [
            _logged(setup, number, logs[setup.points.well == number])
            for number in range(len(setup.wells))
        ]
        scale, noise = map(float, setup.field.scale_and_noise)
        amplitude = earth.seismic + _seismic_noise(setup, rng)
        seismic = replace(setup.seismic, amplitude=amplitude, scale=scale, noise=noise)
        truth["impedance"] = _impedance(setup, earth)
        points = {"point": np.arange(logs.size)}
        truth["predicted_log_impedance"] = xr.DataArray(at_points, points, ["point"])
        if "survey_error" in truth:
            truth |= _whole_holes(setup, truth["survey_error"], rng)
        return changed(seismic=seismic, wells=wells), truth

    return first_accepted(attempt)


def _path_model(setup: Setup) -> pm.Model:
    """The first two links of the model, whose others need the seismic inverted."""
    surveyed = setup.points.position
    displacement = setup.paths.point_sources @ setup.informed_subspace.T
    with pm.Model(coords=outputs.coords(setup)) as model:
        moved = displacement @ pm.Normal("survey_error", dims="pattern")
        pm.Deterministic("position", surveyed + moved.reshape((-1, 3)), dims=["point", "axis"])
    add_units(model, {"position": "m"})
    return model


def _drawn_earth(setup: Setup, rng: np.random.Generator) -> _Earth:
    """On the model's own padded, periodic grid. An inferred trend has its own error too."""
    field = setup.field
    departure = field.filtered(rng.standard_normal(field.shape, np.float32), field.spectrum**0.5)
    signal = field.crop(field.filtered(departure, field.transfer)) + field.trend_seismic
    seismic = float(field.scale_and_noise[1]) * signal.reshape(samples(setup.seismic).shape)
    error = rng.standard_normal(2)

    def trend(depth: np.ndarray) -> np.ndarray:
        return setup.trend(depth) + setup.trend_terms(depth) @ error

    return _Earth(trend, departure, "grid-wrap", seismic)


def _given_earth(setup: Setup, impedance: Any) -> _Earth:
    dims = outputs.volume_labels(setup)[0]
    axes = dict(zip(dims, map(np.arange, samples(setup.seismic).shape), strict=True))
    volume = shaped("impedance", impedance, axes)
    _require_plausible("impedance", volume)
    logs = np.log(volume)
    depths = setup.grid.depths
    line = np.polynomial.Polynomial.fit(depths, logs.reshape(-1, depths.size).mean(axis=0), 1)
    departure = (logs - line(depths)).reshape(setup.grid.volume.shape)
    return _Earth(line, departure, "nearest", seismic_of(setup, logs))


def _require_plausible(name: str, impedance: np.ndarray) -> None:
    low, high = PLAUSIBLE_IMPEDANCE
    require(
        low < impedance.min() and impedance.max() < high,
        f"{name} runs from {impedance.min():.3g} to {impedance.max():.3g}, but must lie within "
        f"{low:g} to {high:g} kg/m3 x m/s.",
    )


def _at_points(
    setup: Setup, earth: _Earth, position: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Log impedance at these positions. Off a section, some of it is unlike the line's."""
    cells = setup.grid.cells(position) * [1, not setup.grid.is_section, 1]
    on_grid = ndimage.map_coordinates(earth.departure, cells.T, float, mode=earth.beyond)
    correlation, missed = setup.beside_section
    unseen = rng.multivariate_normal(0 * on_grid, missed, check_valid="ignore")
    return earth.trend(position[:, 2]) + correlation * on_grid + unseen


def _seismic_noise(setup: Setup, rng: np.random.Generator) -> np.ndarray:
    """Part white and part coherent, and NaN where the seismic has a gap."""
    field = setup.field
    white = rng.standard_normal(field.shape, np.float32)
    noise = field.crop(field.filtered(white, field.noise_spectrum**0.5))
    recorded = samples(setup.seismic)
    noise = float(field.scale_and_noise[1]) * noise.reshape(recorded.shape)
    return np.where(np.isfinite(recorded), noise, np.nan)


def _logged(setup: Setup, number: int, points: np.ndarray) -> Well:
    """The well with a log that runs through these points, and is upscaled to exactly them."""
    well = setup.wells[number]
    logs = np.interp(well.log_depth, setup.points.depth[setup.points.well == number], points)
    parts = windows(well, setup.grid)
    sizes = [part.size for part in parts]
    places = np.repeat(np.arange(points.size), sizes), np.concatenate(parts)
    means = sparse.csr_array((1 / np.repeat(sizes, sizes), places), (points.size, logs.size))
    logs += np.linalg.lstsq((means @ means.T).toarray(), points - means @ logs)[0] @ means
    _require_plausible(f"The log of '{well.name}'", np.exp(logs))
    return replace(well, impedance=np.where(np.isnan(log_values(well)), np.nan, np.exp(logs)))


def _impedance(setup: Setup, earth: _Earth) -> xr.DataArray:
    dims, coords = outputs.volume_labels(setup)
    logs = setup.field.crop(earth.departure) + earth.trend(setup.grid.depths)
    volume = np.exp(logs).reshape(earth.seismic.shape)
    return xr.DataArray(volume, coords, dims, "impedance", {"units": UNIT})


def _whole_holes(setup: Setup, error: xr.DataArray, rng: np.random.Generator) -> Truth:
    """Each `path`, and where it ends, under the names of a study's summary."""
    draw = xr.Dataset(
        {"survey_error": error.expand_dims(chain=[0], draw=[0])}, outputs.coords(setup)
    )
    paths = outputs.whole_paths(setup, xr.DataTree.from_dict({"posterior": draw}), rng)
    paths = paths.isel(chain=0, draw=0, drop=True)
    found: Truth = {"path": paths["path"]}
    if "seismic_shift" in paths:
        found["seismic_shift"] = float(paths["seismic_shift"])
    last = [np.flatnonzero(setup.paths.well == number)[-1] for number in range(len(setup.wells))]
    ends = paths.isel(node=last).swap_dims(node="well").reset_coords(drop=True)
    for axis in outputs.AXES:
        found |= entries(f"td_{axis}", ends["path"].sel(axis=axis, drop=True))
    correction = (ends["path"] - ends["surveyed"]).sel(axis="depth", drop=True)
    return found | entries("depth_correction", correction)
