# %% [markdown]
# # Where is my well?
#
# A survey's errors add up along the hole, so the logs are not quite where it says. The seismic
# shows the same rocks, and can put the logs back.

# %%
import os

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

from geozoo import workflows
from geozoo.models.layered import Wavelet
from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well, WellPath

DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# A synthetic section of log impedance, and its seismic: half the slope, under a wavelet.

# %%
rng, depth, wavelet = np.random.default_rng(1), 1000 + 4.0 * np.arange(90), Wavelet.ricker(40)
earth = ndimage.gaussian_filter(rng.standard_normal((70, 90)), (10, 2))
earth *= 0.08 / earth.std()
amplitude = ndimage.convolve1d(np.gradient(earth, axis=1) / 2, wavelet(3.2 * np.arange(-12, 13)))
amplitude += rng.normal(0, 0.008, amplitude.shape)
known = {"wavelet": wavelet, "velocity": 2500, "scale": 1, "noise": 0.008, "coherent_noise": 0}
seismic = Seismic(amplitude, depth, steps=[25, 0], **known)

# %% [markdown]
# The hole turns towards the horizontal, and sinks steadily below its survey.

# %%
survey, logged = Survey([900, 1200, 2300], [0, 78, 88], 90), np.arange(1200, 2300, 36.0)
surveyed = survey.position(logged)
true_depth = surveyed[:, 2] + np.linspace(0, 12, logged.size)
cells = [(150 + surveyed[:, 0]) / 25, (true_depth - 1000) / 4]
log = 5e6 * np.exp(rng.normal(ndimage.map_coordinates(earth, cells), 0.01))

errors = Increments(lateral=4, vertical=1.5, start=1150)
well = Well(survey, logged, log, errors=errors, head=(150, 0), noise=0.01, points=logged.size)
problem = WellPath(seismic, well, field=Matern(0.08, 200, 7))
print(problem)

# %% [markdown]
# The impedance is integrated out, so only the path is sampled. A log can match one cycle higher
# or lower, and the `"jumps"` sampler passes between such answers.

# %%
idata = workflows.sample(problem.model(), seed=1, method="jumps", draws=DRAWS)
print(workflows.diagnose(idata))
az.plot_trace_dist(idata, var_names="position", coords={"point": logged.size - 1, "axis": "depth"})

# %% [markdown]
# Trusting the survey forces the logs into the wrong rocks, and the inversion is sure of them.

# %%
found = idata["posterior"]["position"].sel(axis="depth")
_, (above, *below) = plt.subplots(3, figsize=(8, 8), layout="constrained")
band = found.quantile([0.05, 0.95], ["chain", "draw"]).values - surveyed[:, 2]
above.fill_between(logged, *band, alpha=0.3, label="90% interval")
above.plot(logged, true_depth - surveyed[:, 2], "k--", label="truth")
above.set(xlabel="Measured depth (m)", ylabel="Below the survey (m)")
above.legend()
for ax, (title, result) in zip(below, {"uncertain": idata, "trusted": None}.items(), strict=True):
    volume = problem.impedance(result).set_index(trace="east")
    error = (volume["mean"] - 5e6 * np.exp(earth)) / volume["sd"]
    error.plot(ax=ax, x="trace", yincrease=False, vmax=5, cbar_kwargs={"label": "Error (SDs)"})
    ax.set(title=f"Path {title}", xlabel="East (m)")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Compare the prior and posterior spread of `position` along `east`. Why has it hardly changed?
# 2. Give the seismic `depth_error=10`, and look at `problem.paths(idata)`. What is left of the
#    correction, and what has become of the rest?
# 3. Raise `vertical` to 6, and plot the last point's depth. Count the modes.
