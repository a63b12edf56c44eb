# %% [markdown]
# # Adding a model to the zoo
#
# Lesson 7 gave the workflows a PyMC model. One class more gives that model study files, checks of
# its input, and a report, so that a colleague can use it without writing Python. Ours finds a cave
# from a profile of microgravity.

# %%
import os
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from pydantic import Field, PositiveFloat

import geozoo
from geozoo import studies, workflows

plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# ## Write the physics, and test it
#
# A sphere of radius $r$ and density contrast $\Delta\rho$ pulls as if its mass were at its centre,
# at depth $z$. At a distance $x$ along the ground, the downward pull is
#
# ```math
# g = \frac{4}{3} \pi r^3 \Delta\rho \, G \frac{z}{(x^2 + z^2)^{3/2}}
# ```
#
# Plain arithmetic serves for arrays and for PyMC's variables alike. Test it against something that
# you did not use to write it. By Gauss's law, the pull summed over the whole ground is $2 \pi G$
# times the mass, whatever the depth.

# %%
G = 6.674e-11
MGAL = 1e-5  # m/s2


def sphere(distance, depth, radius, contrast):
    """In mGal, from metres and kg/m3."""
    mass = 4 / 3 * np.pi * radius**3 * contrast
    return G * mass * depth / (distance**2 + depth**2) ** 1.5 / MGAL


rings = np.geomspace(1e-3, 1e6, 2000)
flux = np.trapezoid(2 * np.pi * rings * MGAL * sphere(rings, 12, 5, -2400), rings)
print(f"Mass by Gauss's law: {flux / (2 * np.pi * G) / 1000:.0f} t")
print(f"Volume times contrast: {4 / 3 * np.pi * 5**3 * -2400 / 1000:.0f} t")

# %% [markdown]
# ## Write the study
#
# The fields of a `Study` are the keys of its file, and each name carries its unit. `problem` turns
# them into a model. The rest is optional: a synthetic example, and the report's opening sentence.

# %%
EXAMPLE = """
noise_mgal = 0.004
contrast_kg_m3 = -2400
centre_m = { mean = 0, sd = 15 }
depth_m = { distribution = "lognormal", median = 15, log_sd = 0.5 }
radius_m = { distribution = "lognormal", median = 4, log_sd = 0.5 }

[profile]
file = "profile.csv"
"""


class Cave(studies.Study):
    about = "the depth and size of a cave, from microgravity"
    example_study = EXAMPLE

    profile: studies.Table = Field(description="The columns `distance` and `anomaly`.")
    noise_mgal: PositiveFloat
    contrast_kg_m3: studies.Prior
    centre_m: studies.Prior
    depth_m: studies.Prior
    radius_m: studies.Prior

    def problem(self, files):
        profile = files.table(self.profile, distance="m", anomaly="mGal")
        distance = profile["distance"].to_numpy()
        with pm.Model(coords={"distance": distance}) as model:
            contrast = self.contrast_kg_m3.variable("contrast", units="kg/m3")
            centre = self.centre_m.variable("centre", units="m")
            depth = self.depth_m.variable("depth", units="m", positive=True)
            radius = self.radius_m.variable("radius", units="m", positive=True)
            pm.Deterministic("roof", depth - radius).tag.units = "m"
            pull = sphere(distance - centre, depth, radius, contrast)
            pm.Normal(
                "anomaly", pull, self.noise_mgal, observed=profile["anomaly"], dims="distance"
            )
        return model

    @staticmethod
    def example_data(folder, rng):
        distance = np.arange(-40, 41, 2.5)
        anomaly = rng.normal(sphere(distance - 3, 12, 5, -2400), 0.004)
        rows = np.column_stack([distance, anomaly])
        np.savetxt(folder / "profile.csv", rows, "%.4f", ",", header="distance (m),anomaly (mGal)")
        return {"centre": 3, "depth": 12, "radius": 5, "roof": 7}

    @staticmethod
    def headline(result):
        low, middle, high = result["posterior"]["roof"].quantile([0.05, 0.5, 0.95]).values
        return f"The cave's roof is {middle:.1f} m down, 90% interval {low:.1f}-{high:.1f} m"


# %% [markdown]
# ## Tell geozoo about it
#
# For real use, put the code above in `geozoo_cave.py`, name the class in your `pyproject.toml`, and
# `pip install` the folder. `examples/dyke/` in the repository is such a package, to copy.
#
# ```text
# [project.entry-points."geozoo.models"]
# cave = "geozoo_cave:Cave"
# ```
#
# So that this lesson installs nothing, the next cell stands in for pip. It makes the module, and
# writes pip's record of the entry point in a temporary folder.

# %%
module = ModuleType("geozoo_cave")
module.Cave = Cave
sys.modules["geozoo_cave"] = module

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
record = folder / "geozoo_cave-1.0.dist-info"
record.mkdir()
(record / "METADATA").write_text("Name: geozoo-cave\nVersion: 1.0\n")
(record / "entry_points.txt").write_text("[geozoo.models]\ncave = geozoo_cave:Cave\n")
sys.path.append(str(folder))

# %% [markdown]
# ## Use it like any other
#
# The cave is now an example with a known truth. These calls do what `geozoo example` and
# `geozoo run` do on the command line.

# %%
study = studies.example("cave", folder / "cave", seed=1)
result = studies.run(study, folder / "run")
summary = result.attrs["summary"]
print(Cave.headline(result))
print("Trusted:", summary["trusted"])
print("Files:", sorted(path.name for path in (folder / "run").glob("[a-z]*")))

for name, value in geozoo.load(study).truth.items():
    found = summary["quantities"][name]
    print(f"{name}: {found['q05']:.1f} to {found['q95']:.1f} m, and truly {value}")

# %% [markdown]
# The result is the usual ArviZ tree. About nine readings in ten should lie in the band.

# %%
readings = result["observed_data"]["anomaly"]
band = result["posterior_predictive"]["anomaly"].quantile([0.05, 0.95], ["chain", "draw"])
_, ax = plt.subplots(figsize=(8, 3.5))
ax.fill_between(readings["distance"], *band.values, alpha=0.3, label="90% predictive interval")
ax.plot(readings["distance"], readings, "k.", label="synthetic readings")
ax.set(xlabel="Distance (m)", ylabel="Anomaly (mGal)")
ax.legend()
plt.show()

# %% [markdown]
# One good fit does not prove a model. Before you hand it on, run `workflows.calibrate` on it, as in
# lesson 7.
#
# ## Exercises
#
# 1. Misspell `noise_mgal` in the study file, and then make it negative. You wrote no checks: what
#    is your colleague told?
# 2. The cave may be flooded. By editing only the study file, give the contrast a
#    [uniform prior](../docs/studies.md#priors) from -2400 to -1400 kg/m3.
#    Which of the depth and the radius suffers?
# 3. Nothing in the model keeps the sphere below the ground. How often does the prior put its roof
#    in the air, and does that matter to this answer?

# %% [markdown]
# ## Solutions
#
# ### 1. Mistakes in the study file


# %%
def edited(old, new):
    """Load a copy of the study with one change."""
    copy = study.with_name("edited.toml")
    copy.write_text(study.read_text().replace(old, new))
    return geozoo.load(copy)


for old, new in [("noise_mgal", "nosie_mgal"), ("0.004", "-0.004")]:
    try:
        edited(old, new)
    except geozoo.InputError as error:
        print(str(error).replace(f"{study.parent}{os.sep}", ""))

# %% [markdown]
# Each message names the file and the key, and says what is wrong with it. The checks come from the
# fields' types, so choose those with care: a plain `float` would have let the negative noise
# through.
#
# ### 2. Air or water

# %%
doubtful = edited("-2400", '{ distribution = "uniform", low = -2400, high = -1400 }')
flooded = workflows.sample(doubtful.problem, seed=1, draws=DRAWS)
print(workflows.diagnose(flooded))
for label, one in {"air": result, "air or water": flooded}.items():
    for name in ("depth", "radius"):
        low, high = one["posterior"][name].quantile([0.05, 0.95]).values
        print(f"{label}: {name} {low:.1f} to {high:.1f} m")

# %% [markdown]
# The radius suffers, and the depth does not. The anomaly's width gives the depth, and its size
# gives only the missing mass. A small, dry cave and a larger, flooded one lack the same mass.
#
# ### 3. A roof in the air

# %%
for group in ("prior", "posterior"):
    print(f"{group}: the roof is above ground in {(result[group]['roof'] < 0).mean():.1%} of draws")
scratch.cleanup()

# %% [markdown]
# A few of the prior's draws in a hundred are impossible, and none of the posterior's. So this
# answer stands, but a shallow cave or weak data could give a roof in the air. The mend is to put
# the priors on `roof` and `radius`, and to derive the depth as their sum.
