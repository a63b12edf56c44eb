"""A basin problem and its priors in words."""

import numpy as np

from geozoo.models.basin import priors
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import kept_scale
from geozoo.ops.distributions import is_distribution
from geozoo.physics.density_laws import Constant, DensityLaw


def describe(setup: Setup) -> str:
    """A heading, and then a line for each prior."""
    inputs = setup.inputs
    shape = setup.priors.shape
    rows = {
        "depth": f"a Matern-3/2 field {_depth(setup)}, bent to stay above zero by a "
        f"softplus {setup.priors.shore:.0f} m wide",
        "correlation length": _length(inputs.correlation_length)
        or f"LogNormal, median {setup.priors.length:.0f} m, log sd {shape.log_length_sd}",
        "edge": "the rim's fill runs on outwards" if setup.is_open else "no fill beyond the grid",
        "density contrast": _density(inputs.density),
        "regional": _regional(setup),
        "residual field": _residual(setup),
        "noise": _noise(setup),
    }
    if not priors.has_scale(inputs):
        rows |= _without_scale(setup)
    if inputs.density_uncertainty:
        rows["density contrast"] += f", times a LogNormal of log sd {inputs.density_uncertainty}"
    holes = inputs.boreholes
    if holes is not None and holes.depth is None:
        rows["boreholes"] = f"{holes.x.size}, with no data"
    elif holes is not None:
        error = setup.borehole_error(holes, holes.depth, 0)
        rows["boreholes"] = f"{error.size}, with errors of {error.min():.0f} to {error.max():.0f} m"
    if inputs.contrast_map is not None:
        low, high = np.quantile(setup.contrast_factors, [0, 1])
        rows["density contrast"] += f", and times {low:.2g} to {high:.2g} from its map"
    if inputs.picks is not None:
        means = setup.pick_means
        rows["picks"] = (
            f"{inputs.picks}, as {means.depth.size} means in cells, with errors of "
            f"{means.error.min():.0f} to {means.error.max():.0f} m"
        )
    if inputs.picks is not None and (velocity := inputs.picks.velocity):
        sd = velocity * inputs.picks.velocity_uncertainty
        rows["velocity"] = f"Normal, {velocity:g} +- {sd:.0f} m/s" if sd else f"{velocity:g} m/s"
    if inputs.has_known_depths and priors.has_scale(inputs):
        usual = f"LogNormal, median {setup.scatter:.0f} m, log sd {priors.LOG_SCATTER_SD}"
        rows["scatter"] = "none" if setup.given_scatter == 0 else _length(inputs.scatter) or usual
    if reduction := setup.reduction:
        rows["known gravity"] = (
            f"{reduction.total.min():.4g} to {reduction.total.max():.4g} mGal, which has been "
            "taken from the anomaly above"
        )
        for layer in reduction.uncertain:
            rows["known gravity"] += f"; Normal contrast of {layer}"
    if setup.blocks:
        rows["stations"] = f"the means in cells of {len(setup.blocks.surveyed):,} readings"
        if not inputs.residual_field:
            rows["stations"] += f", with {setup.priors.unresolved:.2g} mGal finer than the cells"
    if setup.outcrop_cells.size:
        rows["outcrop"] = f"{setup.outcrop_cells.size} bare cells"
    if inputs.sites:
        rows["sites"] = ", ".join(inputs.sites)
    size = " x ".join(f"{side:.4g}" for side in setup.grid.size[: len(setup.coords)])
    heading = f"Basin: {inputs.stations}; {len(setup.columns)} cells of {size} m"
    return "\n".join([heading, *(f"  {name}: {text}" for name, text in rows.items())])


def _without_scale(setup: Setup) -> dict[str, str]:
    """The rows that a bare layout cannot put figures to."""
    inputs = setup.inputs
    later = (
        "with a scale to come from the data, from depth_scale, or from a depth given to simulate"
    )
    rows = {"depth": f"a Matern-3/2 field, {later}"}
    if setup.priors.regional_terms:
        rows["regional"] = inputs.regional
    if inputs.residual_field:
        rows["residual field"] = "Matern-3/2, in proportion to the anomaly"
    if inputs.stations.noise is None:
        rows["noise"] = "LogNormal, in proportion to the anomaly"
    return rows


def _density(law: DensityLaw) -> str:
    is_one_number = isinstance(law, Constant) and not is_distribution(law.contrast)
    return f"{law(0.0):g} kg/m3" if is_one_number else f"{law}"


def _length(given: float | None) -> str:
    """A length that the user fixed or gave a prior, or nothing for the default."""
    if is_distribution(given):
        return f"{given} m"
    return f"fixed at {given:.0f} m" if given else ""


def _depth(setup: Setup) -> str:
    given, scale = setup.inputs.depth_scale, setup.priors.depth_scale
    source = "given" if given else "from the Bouguer slab"
    if not given and kept_scale(setup.inputs.stations):
        source = "as it was simulated"
    shape = setup.priors.shape
    typical = scale if given else setup.priors.relief
    if typical != scale:
        source = f"{priors.ABOUT_PRIOR_DEPTH} of the depth scale"
    relief = f"{given} m" if is_distribution(given) else f"{typical:.0f} m ({source})"
    if setup.inputs.depth_prior == "slab":
        return f"of mean {shape.level * scale:.0f} m and sd {relief}"
    if not is_distribution(given):
        default = "" if given else f"LogNormal with log sd {shape.log_relief_sd} about "
        relief = f"{default}sd {relief}"
    if setup.inputs.prior_depth is not None:
        shift = priors.ABOUT_PRIOR_DEPTH * scale
        return f"about the starting surface +- {shift:.0f} m, whose relief is {relief}"
    mode = scale * shape.level
    width = scale * setup.priors.level_scale
    return (
        f"whose mean is Gumbel (mode {mode:.0f} m, scale {width:.0f} m) and whose relief is "
        f"{relief}"
    )


def _regional(setup: Setup) -> str:
    scales = setup.priors
    if not scales.regional_terms:
        return "none"
    terms = zip(scales.regional_terms, scales.regional_mean, scales.regional_sd, strict=True)
    normals = ", ".join(f"{name} {mean:z.4g} +- {sd:.3g}" for name, mean, sd in terms)
    return f"{setup.inputs.regional}; Normal terms in mGal: {normals}"


def _residual(setup: Setup) -> str:
    if not setup.inputs.residual_field:
        return "none"
    scales, log_sd = setup.priors, priors.LOG_RESIDUAL_SD
    median = f"median {priors.RESIDUAL_SHARE * scales.amplitude:.2g} mGal"
    if length := _length(setup.inputs.residual_length):
        both = f"({median}, log sd {log_sd}) and length {length}"
    else:
        both = f"({median}) and length (median {scales.residual_length:.0f} m), each of log sd "
        both += str(log_sd)
    if setup.inputs.is_wide and setup.inputs.has_known_depths:
        both += (
            f"; plus mimicry of the relief (LogNormal, median {priors.MIMICRY}, log sd "
            f"{priors.LOG_MIMICRY_SD})"
        )
    return (
        f"Matern-3/2, with LogNormal sd {both}; plus a fixed "
        f"{priors.LEAST_RESIDUAL * scales.amplitude:.2g} mGal, and {scales.unresolved:.2g} mGal "
        "that is finer than the cells"
    )


def _noise(setup: Setup) -> str:
    given, typical, nu = setup.inputs.stations.noise, setup.priors.noise, setup.inputs.student_nu
    if given is None:
        text = f"LogNormal, median {typical:.2g} mGal, log sd {priors.LOG_NOISE_SD}"
    else:
        text = (
            f"{given} mGal" if is_distribution(given) else f"as given (median {typical:.3g} mGal)"
        )
    return text + (f"; Student-t with nu = {nu:g}" if nu else "")
