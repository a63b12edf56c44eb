# %% [markdown]
# # A first inversion, and how to read its diagnostics
#
# Light sediment pulls less than the rock it replaced, so a basin shows as a gravity low. We make a
# synthetic basin, measure it with noise, and ask how deep it is.

# %%
import os
import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models import basin

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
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
print(az.summary(idata, var_names="max_depth", ci_prob=0.9))

# %% [markdown]
# A rank plot shows what R-hat measures. All the draws are ranked together, and each line is one
# chain's excess of low ranks. Chains that agree wander about zero, and p is then over 0.01. The
# test needs independent draws, so we thin them. It fails one or two sound panels in 100 by chance,
# so if R-hat is good and a panel fails, see whether it does so again with another seed.

# %%
names = ["max_depth", "correlation_length"]
az.plot_rank(idata, var_names=names, thin=True)

# %% [markdown]
# An energy plot asks whether the sampler can reach the tails. The marginal curve is the spread of
# energy that it must cover, and the transition curve is how far it moves in one draw. They should
# be about as wide, which keeps each chain's BFMI (the ratio of their variances) above 0.3.

# %%
az.plot_energy(idata)

# %% [markdown]
# A sound sampler can still be fitting the wrong model. Here each bar is the 90% interval of what
# the model predicts at a station, and about nine in ten of the dots, which are the data, should
# lie on their bars.

# %%
az.plot_ppc_interval(idata, ci_probs=(0.5, 0.9), visuals={"prediction_markers": False})

# %% [markdown]
# What did the data change? The deepest point's posterior is far narrower than its prior, so the
# data gave that answer. Where the two curves are more alike, the prior still has a say.

# %%
az.plot_prior_posterior(idata, var_names=names)

# %% [markdown]
# The answer is a band. It is widest where the basin is deepest, because distance blurs gravity.
# `plots.section` returns its matplotlib axes, so we can add the truth.

# %%
ax = plots.section(idata)
ax.plot(sketch.coords["x"] / 1000, true_depth, "k--", label="truth")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Pass `draws=20`. Which diagnostics complain, and what do they advise?
# 2. Claim `noise=0.02` for the same data. The chains may agree: what else warns you?
# 3. Add `density_uncertainty=0.1`. Does the deepest point now owe more of its spread to the noise
#    or to the density?
