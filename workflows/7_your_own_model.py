# %% [markdown]
# # Bring your own PyMC model
#
# The workflows take any `pm.Model`. Here is one that the zoo lacks: the depth to bedrock from the
# first arrivals of a refraction line.

# %%
import os
import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

from geozoo import workflows

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
QUICK = bool(os.environ.get("GEOZOO_QUICK"))
offset = np.linspace(2.5, 120, 48)


def first_arrival(depth, soil, rock):
    """In ms: the direct wave or the head wave, whichever comes first."""
    head_wave = offset / rock + 2 * depth * np.sqrt(1 / soil**2 - 1 / rock**2)
    return 1000 * pm.math.minimum(offset / soil, head_wave)


def layout(noise):
    with pm.Model() as model:
        depth = pm.LogNormal("bedrock", np.log(10), 0.3)
        soil = pm.LogNormal("soil", np.log(700), 0.2)
        rock = soil * (1 + pm.LogNormal("step_up", np.log(2), 0.3))
        pm.Normal("picks", first_arrival(depth, soil, rock), noise)
    return model


# %% [markdown]
# Your own model has no `simulate`, but PyMC does the same in two steps. `pm.do` sets a truth, and
# `pm.draw` makes its synthetic picks. `pm.observe` then gives them to the model as data.

# %%
truth = {"bedrock": 12.0, "soil": 800.0, "step_up": 2.0}
picks = pm.draw(pm.do(layout(noise=1), truth)["picks"], random_seed=1, mode="FAST_COMPILE")

_, ax = plt.subplots(figsize=(7, 3))
ax.plot(offset, picks, "o")
ax.set(xlabel="Offset (m)", ylabel="First arrival (ms)")


def refraction(noise):
    return pm.observe(layout(noise), {"picks": picks})


model = refraction(noise=1)
idata = workflows.sample(model, seed=1)
print(workflows.diagnose(idata))

# %% [markdown]
# The result is complete, so ArviZ's checks work as they are. Could the prior have made these
# data? Each blue curve is the cumulative distribution of one simulated set of picks, and our own
# picks, in black, should look like one of them.

# %%
observed = {"observed_dist": {"color": "black"}}
az.plot_ppc_dist(idata, group="prior_predictive", num_samples=30, visuals=observed)

# %% [markdown]
# Does the answer lean on the prior? A posterior that is much narrower than its prior is a good
# sign, but no proof. The table makes the prior a little stronger and weaker, and measures how far
# the posterior moves. A sensitivity to the prior of over 0.05 would say that it leans, as the
# basin's deepest point did in lesson 1.

# %%
az.plot_prior_posterior(idata, var_names="bedrock")
print(az.psense_summary(idata))

# %% [markdown]
# Is the stated noise right? LOO-PIT ranks each pick within what the other picks predict for it,
# and the line is the excess of low ranks. It should wander about zero, with p over 0.01. A rise
# and then a dip means that the predictions are too narrow, and the reverse that they are too wide.

# %%
az.plot_loo_pit(idata)

# %% [markdown]
# Leave-one-out also compares models, by how well each predicts a pick from the others. The plot
# shows each model's score (ELPD) less the best one's, with the standard error of that gap. A gap of
# under 4, or one whose bar reaches zero, does not tell two models apart.

# %%
results = {"noise 1 ms": idata, "noise 3 ms": workflows.sample(refraction(noise=3), seed=1)}
az.plot_compare(az.compare(results))

# %% [markdown]
# Last, check the whole machine. Draw a truth from the prior, simulate its data, invert them, and
# note where the truth ranks in its posterior. If all is right the ranks are uniform, and 90%
# intervals cover 90% of truths. Read this plot as you did the LOO-PIT.

# %%
options = {"seed": 1, "simulations": 10 if QUICK else 100, "draws": 50 if QUICK else 300}
calibration = workflows.calibrate(model, **options)
print(calibration)
az.plot_ecdf_pit(calibration.ranks)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Give `calibrate` the `generator=refraction(noise=3)`, so that the picks are worse than the
#    model thinks. What shape do the ranks take?
# 2. Write a model with no bedrock, and compare the two by leave-one-out.
# 3. Use `workflows.linearise` and `Design(...).worth()` to find the geophone that matters most to
#    the depth.

# %% [markdown]
# ## Solutions
#
# ### 1. Picks that are worse than stated

# %%
overconfident = workflows.calibrate(model, generator=refraction(noise=3), **options)
print(overconfident)
az.plot_ecdf_pit(overconfident.ranks, var_names="bedrock")

# %% [markdown]
# The line rises at once, and then dips below zero, because the ranks pile up at both ends. The
# posteriors are a third as wide as they should be, so the truth often lies outside them. Fewer than
# half of the 90% intervals hold it.
#
# ### 2. No bedrock

# %%
with pm.Model() as soil_only:
    soil = pm.LogNormal("soil", np.log(700), 0.2)
    pm.Normal("picks", 1000 * offset / soil, pm.HalfNormal("scatter", 10), observed=picks)
rivals = {"bedrock": idata, "soil only": workflows.sample(soil_only, seed=1)}
print(az.compare(rivals, round_to="none")[["elpd", "elpd_diff", "dse"]].round(1))

# %% [markdown]
# Bedrock wins by about 100, which is many times the standard error of the gap, `dse`. We let the
# rival infer its own scatter, to give it every chance. No straight line through the origin can
# follow the bend in the picks.
#
# ### 3. The geophone that matters most

# %%
design = workflows.Design(workflows.linearise(model, idata), "A", targets="bedrock")
worth = design.worth().values
print(f"The geophone at {offset[worth.argmax()]:.1f} m matters most.")

_, ax = plt.subplots(figsize=(7, 3))
ax.plot(offset, worth, "o")
ax.set(xlabel="Offset (m)", ylabel="Rise in variance without it (m²)")
plt.show()

# %% [markdown]
# It is the one at the crossover, where the head wave overtakes the direct wave. The depth comes
# from the head wave's intercept time and the soil's velocity, and the last direct arrival has the
# most leverage on that velocity. A geophone near 85 m is worth almost nothing here, since a change
# in its pick tilts the head wave's line about its intercept.
