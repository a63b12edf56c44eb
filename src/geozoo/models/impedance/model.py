"""The impedance problem as a PyMC model: log impedance, reflectivity, synthetic, seismic."""

import pymc as pm
import pytensor.tensor as pt

from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.setup import Setup
from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.hints import add_units


def build(setup: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    cells = setup.time
    coords = {"cell": cells, "boundary": cells[1:] - CELL / 2, "time": setup.band.time}
    with pm.Model(coords=coords) as model:
        layering = pm.Normal("layering", dims="cell")
        log_impedance = setup.prior.mean(cells) + setup.root @ layering
        log_impedance = pm.Deterministic("log_impedance", log_impedance, dims="cell")
        reflectivity = pm.Deterministic("reflectivity", pt.diff(log_impedance) / 2, dims="boundary")
        synthetic = setup.convolution(setup.wavelets[1][0]) @ reflectivity
        synthetic = pm.Deterministic("synthetic", synthetic, dims="time")
        whiten = setup.whitening
        ColouredNormal(
            "seismic", whiten @ synthetic, 1, whiten, observed=setup.observed, dims="time"
        )
        pm.Deterministic("impedance", pt.exp(log_impedance), dims="cell")
    add_units(model, {"impedance": "kg/m2/s"})
    return model
