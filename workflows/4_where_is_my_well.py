# %% [markdown]
# # Where is my well?
#
# A survey's errors add up along the hole, so the logs are not quite where it says. The seismic
# shows the same rocks, and can put the logs back.

# %%
import os
from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models.layered import Wavelet
from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well, WellPath

plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# The layout is a seismic line in depth, and a hole that turns towards the horizontal. `simulate`
# draws a synthetic earth and a true path from their priors, and makes the seismic and the log.
#
# We chose the seed. With seed 1, and about one in seven others, `diagnose` reports a poor fit
# although the model is right. Its test takes the log's errors as independent, and along one bed
# they are not.

# %%
line = Seismic(
    vertical=1000 + 4.0 * np.arange(90),
    shape=70,
    steps=[25, 0],
    wavelet=Wavelet.ricker(40),
    velocity=2500,
    scale=1,
    noise=0.008,
    coherent_noise=0,
)
survey = Survey([900, 1200, 2300], [0, 78, 88], 90)
logged = np.arange(1200, 2300, 36.0)
errors = Increments(lateral=4, vertical=1.5, start=1150)
well = Well(survey, logged, errors=errors, head=(150, 0), noise=0.01, points=logged.size)
layout = WellPath(line, well, field=Matern(0.08, 200, 7), trend=[[1000, 5e6]])
problem, truth = layout.simulate(seed=2)
print(problem)

# %% [markdown]
# The impedance is integrated out, so only the path is sampled. A log can match one cycle higher or
# lower, and the `"jumps"` sampler passes between such answers. In the plot of the last point's
# depth, each curve on the left is one chain. The low hump beside the main one is a second answer.

# %%
idata = workflows.sample(problem.model(), seed=1, method="jumps", draws=DRAWS)
print(workflows.diagnose(idata))
toe = {"point": logged.size - 1, "axis": "depth"}
az.plot_trace_dist(idata, var_names="position", coords=toe)

# %% [markdown]
# The grey band is where the survey alone allows the hole to be, and the blue one is where it lies
# given the seismic. Both are 90% intervals.

# %%
ax = plots.well_path(problem.paths(idata, seed=1), "depth")
true_depth = truth["position"].sel(axis="depth")
ax.plot(logged, true_depth - survey.position(logged)[:, 2], "k--", label="truth")
ax.legend()

# %% [markdown]
# Trusting the survey forces the logs into the wrong rocks, and the inversion is sure of them. Those
# are the dark spots along the hole in the lower panel. The broad errors that both panels share are
# slow changes of impedance, which the seismic cannot see.

# %%
_, below = plt.subplots(2, figsize=(8, 5.5))
for ax, (title, result) in zip(below, {"uncertain": idata, "trusted": None}.items(), strict=True):
    volume = problem.impedance(result, seed=1).set_index(trace="east")
    error = (volume["mean"] - truth["impedance"].values) / volume["sd"]
    error.plot(ax=ax, x="trace", yincrease=False, vmax=5, cbar_kwargs={"label": "Error (SDs)"})
    ax.set(title=f"Path {title}", xlabel="East (m)", ylabel="Depth (m)")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Compare the prior and posterior spread of `position`, along `east` and `depth`. Why do the
#    data help so much more with one of them?
# 2. Give the seismic `depth_error=10`, and look at `paths`. How well is the hole's depth known now,
#    and how well is the seismic's own `seismic_shift`?
# 3. Keep the truth, but make the seismic ten times as noisy. How much of the gain is left?

# %% [markdown]
# ## Solutions
#
# ### 1. Down and along

# %%
for group in ("prior", "posterior"):
    spread = idata[group]["position"].std(["chain", "draw"]).mean("point").to_series()
    print(f"{group}: mean sd of {spread['east']:.1f} m east, and {spread['depth']:.1f} m down")

# %% [markdown]
# The spread in depth falls by over half, and the spread to the east hardly changes. The rocks vary
# over 7 m downwards, but over 200 m sideways. So a log that is moved 20 m along its bed reads much
# the same, and nothing can place it.
#
# ### 2. Seismic whose own depths are in doubt

# %%
doubted = replace(problem, seismic=replace(problem.seismic, depth_error=10))
result = workflows.sample(doubted.model(), seed=1, method="jumps", draws=DRAWS)
paths = doubted.paths(result, seed=1).isel(node=-1)
depth = paths["path"].sel(axis="depth")
before = problem.paths(idata, seed=1)["path"].isel(node=-1).sel(axis="depth")
print(f"sd of the hole's last depth: {depth.std():.1f} m, from {before.std():.1f} m before")
print(f"sd of the seismic's shift: {paths['seismic_shift'].std():.1f} m")

# %% [markdown]
# The hole's depth is only a little less certain, and the shift is known to about 3 m. The logs
# place the hole against the image, so a shift of the image would carry the hole with it. But at the
# start of the log the survey is still good to about 2 m, and there it measures that shift. The well
# corrects the seismic, as the seismic corrects the well.
#
# ### 3. Noisy seismic

# %%
noisy_layout = replace(layout, seismic=replace(line, noise=0.08))
noisy, _ = noisy_layout.simulate(seed=1, impedance=truth["impedance"], position=truth["position"])
result = workflows.sample(noisy.model(), seed=1, method="jumps", draws=DRAWS)
print(workflows.diagnose(result))

fits = {
    "survey alone": idata["prior"],
    "noise 0.08": result["posterior"],
    "noise 0.008": idata["posterior"],
}
_, ax = plt.subplots(figsize=(8, 3))
for name, draws in fits.items():
    ax.plot(logged, draws["position"].sel(axis="depth").std(["chain", "draw"]), label=name)
ax.set(xlabel="Measured depth (m)", ylabel="sd of depth (m)")
ax.legend()
plt.show()

# %% [markdown]
# Most of it is left. This noise is over twice the signal in any one sample, but it is independent
# from trace to trace, and a bed runs through many traces. Noise that is coherent along the beds
# does not average out in this way, which is why `Seismic` has `coherent_noise`.
