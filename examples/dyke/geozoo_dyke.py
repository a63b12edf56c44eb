"""A vertical dyke with no bottom, from a magnetic profile across it."""

import numpy as np
import pymc as pm
from pydantic import Field, PositiveFloat

from geozoo.studies import Prior, Study, Table

EXAMPLE = """
noise_nt = 4
centre_m = { mean = 0, sd = 50 }
depth_m = { distribution = "lognormal", median = 25, log_sd = 0.7 }
width_m = { distribution = "lognormal", median = 35, log_sd = 0.7 }
magnetisation_a_m = { mean = 1, sd = 0.5 }
tilt_deg = { mean = 0, sd = 30 }

[profile]
file = "profile.csv"
"""


def anomaly(distance, centre, depth, width, magnetisation, tilt):
    """The downward field in nT. The magnetisation tilts from straight down towards +distance."""
    left = distance - centre + width / 2
    right = distance - centre - width / 2
    angle = np.arctan(left / depth) - np.arctan(right / depth)
    spread = np.log((left**2 + depth**2) / (right**2 + depth**2)) / 2
    radians = tilt * np.pi / 180
    return 200 * magnetisation * (np.cos(radians) * angle - np.sin(radians) * spread)


class Dyke(Study):
    about = "the depth and width of a dyke, from a magnetic profile"
    example_study = EXAMPLE

    profile: Table = Field(description="The columns `distance` and `anomaly`.")
    noise_nt: PositiveFloat = Field(description="The standard deviation of a reading.")
    centre_m: Prior
    depth_m: Prior
    width_m: Prior
    magnetisation_a_m: Prior
    tilt_deg: Prior

    def problem(self, files):
        profile = files.table(self.profile, distance="m", anomaly="nT")
        distance = profile["distance"].to_numpy()
        with pm.Model(coords={"distance": distance}) as model:
            centre = self.centre_m.variable("centre", units="m")
            depth = self.depth_m.variable("depth", units="m", positive=True)
            width = self.width_m.variable("width", units="m", positive=True)
            magnetisation = self.magnetisation_a_m.variable("magnetisation", units="A/m")
            tilt = self.tilt_deg.variable("tilt", units="degree")
            field = anomaly(distance, centre, depth, width, magnetisation, tilt)
            pm.Normal("anomaly", field, self.noise_nt, observed=profile["anomaly"], dims="distance")
        model["anomaly"].tag.units = "nT"
        return model

    @staticmethod
    def example_data(folder, rng):
        truth = {"centre": 15, "depth": 20, "width": 45, "magnetisation": 1.2, "tilt": 25}
        distance = np.arange(-200, 201, 10)
        rows = np.column_stack([distance, rng.normal(anomaly(distance, **truth), 4)])
        np.savetxt(folder / "profile.csv", rows, "%.1f", ",", header="distance (m),anomaly (nT)")
        return truth
