# %% [markdown]
# # A first inversion, and how to read its diagnostics
#
# Light sediment pulls less than the rock it replaced, so a basin shows as a gravity low. We make a
# synthetic basin, measure it with noise, and ask how deep it is.

# %%
import os

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import workflows
from geozoo.models import basin

DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None  # None: as many as it needs

x = np.linspace(0, 8000, 33)
options = {"cell_size": 250, "density": basin.Constant(-600)}
sketch = basin.Basin(basin.Stations(x, -10.0), **options)
true_depth = 500 * np.exp(-(((sketch.coords["x"] - 4200) / 1300) ** 2))
anomaly = np.random.default_rng(1).normal(sketch.forward(true_depth), 0.2)

# %% [markdown]
# A problem holds the data and the priors, and printing it shows them. Its model is plain PyMC.

# %%
problem = basin.Basin(basin.Stations(x, anomaly, noise=0.2), **options)
print(problem)
idata = workflows.sample(problem.model(), seed=1, draws=DRAWS)

# %% [markdown]
# Read the diagnostics before the answer.
#
# - **R-hat** compares the chains. Over 1.01, they have not found the same distribution.
# - **Effective draws** count the independent ones. An interval needs about 400.
# - **Divergences** mark places that the sampler could not enter.
# - **Misfit** is the residual in units of its expected size, and should be near 1 or less.

# %%
print(workflows.diagnose(idata))
az.plot_trace_dist(idata, var_names=["max_depth", "correlation_length"])
print(az.summary(idata, var_names="max_depth", ci_prob=0.9))

# %% [markdown]
# The answer is a band. It is widest where the basin is deepest, because distance blurs gravity.

# %%
depth = idata["posterior"]["depth"]
low, middle, high = depth.quantile([0.05, 0.5, 0.95], ["chain", "draw"])
_, ax = plt.subplots()
ax.fill_between(depth["x"], low, high, alpha=0.3, label="90% interval")
ax.plot(depth["x"], middle, label="median")
ax.plot(depth["x"], true_depth, "k--", label="truth")
ax.set(xlabel="x (m)", ylabel="Depth (m)", ylim=(700, 0))
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Pass `draws=20`. Which diagnostics complain, and what do they advise?
# 2. Claim `noise=0.02` for the same data. The chains may agree: what else warns you?
# 3. Add `density_uncertainty=0.1`. Does the deepest point now owe more of its spread to the noise
#    or to the density?
