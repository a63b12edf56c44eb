# %% [markdown]
# # A first inversion, and how to read its diagnostics
#
# Light sediment pulls less than the rock it replaced, so a basin shows as a gravity low. We make a
# synthetic basin, measure it with noise, and ask how deep it is.

# %%
import os
import warnings
from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models import basin

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None  # None: as many as it needs

# %% [markdown]
# Stations with no readings make a *layout*, and `simulate` gives it data from a truth that we
# choose. `residual=0` says that no other geology pulls on the stations.

# %%
stations = basin.Stations(np.linspace(0, 8000, 33), noise=0.2)
layout = basin.Basin(stations, cell_size=250, density=basin.Constant(-600))
x = layout.coords["x"]
bowl = 500 * np.exp(-(((x - 4200) / 1300) ** 2))
problem, truth = layout.simulate(seed=1, depth=bowl, residual=0)

_, ax = plt.subplots(figsize=(8, 3))
ax.plot(stations.x / 1000, problem.stations.anomaly, "o")
ax.set(xlabel="Distance (km)", ylabel="Synthetic anomaly (mGal)")

# %% [markdown]
# A problem holds the data and the priors, and printing it shows them. Its model is plain PyMC.

# %%
print(problem)
idata = workflows.sample(problem.model(), seed=1, draws=DRAWS)

# %% [markdown]
# Read the diagnostics before the answer.
#
# - **R-hat** compares the chains. Over 1.01, they have not found the same distribution.
# - **Effective draws** count the independent ones. An interval needs about 400.
# - **Divergences** mark places that the sampler could not enter.
# - **Fit**: about nine data in ten should lie within what the model predicts for them.

# %%
print(workflows.diagnose(idata))
print(az.summary(idata, var_names="max_depth", ci_prob=0.9))
print(f"The true greatest depth is {truth['max_depth']:.0f} m.")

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
# data have ruled much out. That does not show that the data alone gave the answer.

# %%
az.plot_prior_posterior(idata, var_names=names)

# %% [markdown]
# A sharper test makes the prior a little stronger and a little weaker, and measures how far the
# posterior moves. Lesson 7 uses it too. A sensitivity to the prior of over 0.05 means that the
# answer leans on the prior, and the deepest point does. Gravity cannot tell a smooth floor from one
# with a narrow pit, nor a deeper basin from light rock below it. The prior says how likely those
# are, so quote it with the answer.

# %%
print(az.psense_summary(idata, var_names=["max_depth"]))

# %% [markdown]
# The answer is a band. It is widest where the basin is deepest, because distance blurs gravity.
# `plots.section` returns its matplotlib axes, so we can add the truth, as an elevation.

# %%
ax = plots.section(idata)
ax.plot(x / 1000, -truth["depth"], "k--", label="truth")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Pass `draws=20`. Which diagnostics complain, and what do they advise?
# 2. Claim `noise=0.02` for the same data, with and without `residual_field=False`, which rules out
#    other geology. The chains agree both times. Which fit is flagged, and why is the other not?
# 3. Fit the same data with a contrast of -400 kg/m3, when the truth is -600. How does the deepest
#    point change? Could any diagnostic tell you that it is wrong?

# %% [markdown]
# ## Solutions
#
# ### 1. Too few draws

# %%
short = workflows.sample(problem.model(), seed=1, draws=20)
print(workflows.diagnose(short))

# %% [markdown]
# R-hat is far over 1.01, and there are far fewer than 400 effective draws. Both warnings advise
# more draws, and the second says about how many. Left to itself, `sample` goes on until both tests
# pass.
#
# ### 2. Too little noise

# %%
precise = replace(problem, stations=replace(problem.stations, noise=0.02))
for has_residual in (False, True):
    model = replace(precise, residual_field=has_residual).model()
    result = workflows.sample(model, seed=1, draws=DRAWS)
    low, high = result["posterior"]["max_depth"].quantile([0.05, 0.95]).values
    print(f"residual_field={has_residual}: greatest depth {low:.0f} to {high:.0f} m")
    print(workflows.diagnose(result))

# %% [markdown]
# With no residual field, only the basin can explain the scatter, and it cannot. Most of the data
# miss their predictive intervals, so the fit is flagged, and its depth is indeed wrong. With the
# field, the model takes the scatter for small bodies of other rock. That fits, so nothing warns,
# and the interval still holds the truth. Agreeing chains vouch for the sampler, and not for the
# model.
#
# ### 3. A wrong contrast

# %%
heavier = replace(problem, density=basin.Constant(-400))
result = workflows.sample(heavier.model(), seed=1, draws=DRAWS)
print(workflows.diagnose(result))
print(az.summary(result, var_names="max_depth", ci_prob=0.9, kind="stats"))

# %% [markdown]
# The basin is now about 800 m deep, and its interval misses the true 498 m. No diagnostic can tell,
# since a weaker contrast in a thicker fill gives the same gravity. Only other knowledge helps.
# State your doubt with `density_uncertainty`, or add other data, as lesson 10 does.
