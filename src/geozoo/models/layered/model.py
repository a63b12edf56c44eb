"""The layered problem as a PyMC model: priors, rocks, boundaries, the synthetic, the seismic."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from geozoo.models.layered import earth, links
from geozoo.models.layered.setup import Setup
from geozoo.models.layered.variables import UNITS, ByLayer, coordinates, prior
from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.hints import add_units
from geozoo.physics import reflection
from geozoo.physics.traces import angle_terms

SAND = earth.SAND_VP, earth.SAND_VS
SHALE = earth.SHALE_VP, earth.SHALE_VS, earth.SHALE_DENSITY


def build(setup: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    stated = setup.parameters.variables
    constants = setup.parameters.constants
    layers = ByLayer(setup)
    with pm.Model(coords=coordinates(setup)) as model:
        # Priors. Each is Normal(mean, sd), unless the problem gives another family.
        top_pick = prior("top_pick", stated, dims="picked")
        thickness = prior("thickness", stated, dims="sized")
        sand_fraction = prior("sand_fraction", stated, dims="mixed")
        rock_scatter = prior("rock_scatter", stated, dims="property")
        log_scale = prior("log_scale", stated, dims="scaled")

        # Rocks. Priors are clipped and not truncated, so that no sand has real probability.
        net_to_gross = pt.clip(layers.values(earth.NET_TO_GROSS, sand_fraction), 0, 1)
        net_to_gross = layers.named_in_sands("net_to_gross", net_to_gross)
        porosity = layers.trend(earth.POROSITY) + layers.scatter(earth.POROSITY, rock_scatter)
        porosity = pt.clip(porosity, earth.LEAST_POROSITY, earth.MOST_POROSITY)
        porosity = layers.named_in_sands("porosity", porosity)
        sand = [layers.trend(one) + layers.scatter(one, rock_scatter) for one in SAND]
        shale = [layers.trend(one) + layers.scatter(one, rock_scatter) for one in SHALE]
        vp, vs, density = links.backus([*sand, porosity], shale, net_to_gross, constants)
        vp = pm.Deterministic("vp", vp, dims="layer")
        vs = pm.Deterministic("vs", vs, dims="layer")
        density = pm.Deterministic("density", density, dims="layer")
        impedance = pm.Deterministic("impedance", vp * density, dims="layer")

        # Boundaries. Where a pick and a thickness both place one, each moves to meet the other.
        placing = {**top_pick, **thickness}
        pick = layers.values(earth.PICK, placing)
        gross = layers.values(earth.THICKNESS, placing)
        gross = links.gross_thickness(pick, gross, vp, constants)
        gross = pm.Deterministic("gross", gross, dims="bed")
        delay = pt.concatenate([[0.0], reflection.two_way_time(gross, vp[1:-1]).cumsum()])
        first_picked = next(i for i, layer in enumerate(setup.layers) if layer.top)
        top_time = pick[first_picked] + delay - delay[first_picked - 1]
        top_time = pm.Deterministic("top_time", top_time, dims="boundary")

        # Reflections, at each stack's angles.
        above = impedance[:-1], vp[:-1], vs[:-1], density[:-1]
        below = impedance[1:], vp[1:], vs[1:], density[1:]
        sin2, tan2 = np.transpose([angle_terms(stack) for stack in setup.stacks])[..., None]
        reflectivity = reflection.fatti(above, below, sin2, tan2)
        reflectivity = pm.Deterministic("reflectivity", reflectivity, dims=["stack", "boundary"])

        # The synthetic: a wavelet at each boundary.
        amplitude = pt.exp(layers.of_stacks(log_scale))[:, None] * reflectivity
        synthetic = links.convolve(amplitude, top_time, layers.count, setup.wavelet_table)
        synthetic = pm.Deterministic("synthetic", synthetic, dims="time")

        # The data: Normal(synthetic, the band-limited noise's covariance), written whitened.
        whiten = setup.whitening
        whitened = links.fused(whiten @ synthetic, [model[one.name] for one in stated], setup)
        ColouredNormal("seismic", whitened, 1, whiten, observed=setup.resampled(), dims="time")
        if len(setup.stacks) > 1:  # they lie end to end
            sizes = [band.time.size for band in setup.bands]
            pm.Data("stack_index", np.repeat(np.arange(len(sizes)), sizes), dims="time")

        # The answer.
        if layers.sandy_beds.size:
            net_sand = gross[layers.sandy_beds] * model["net_to_gross"]
            pm.Deterministic("net_sand", net_sand, dims="sand")
    add_units(model, UNITS)
    return model
