# %% [markdown]
# # Bring your own PyMC model
#
# The workflows take any `pm.Model`. Here is one that the zoo lacks: the depth to bedrock from the
# first arrivals of a refraction line.

# %%
import os

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

from geozoo import workflows

QUICK = bool(os.environ.get("GEOZOO_QUICK"))
offset = np.linspace(5, 120, 24)


def first_arrival(depth, soil, rock):
    """In ms: the direct wave or the head wave, whichever comes first."""
    head_wave = offset / rock + 2 * depth * np.sqrt(1 / soil**2 - 1 / rock**2)
    return 1000 * pm.math.minimum(offset / soil, head_wave)


true_times = first_arrival(12, 800, 2400).eval(mode="FAST_COMPILE")
picks = np.random.default_rng(1).normal(true_times, 1)  # synthetic


def refraction(noise):
    with pm.Model() as model:
        depth = pm.LogNormal("bedrock", np.log(10), 0.3)
        soil = pm.LogNormal("soil", np.log(700), 0.2)
        rock = soil * (1 + pm.LogNormal("step_up", np.log(2), 0.3))
        pm.Normal("picks", first_arrival(depth, soil, rock), noise, observed=picks)
    return model


model = refraction(noise=1)
idata = workflows.sample(model, seed=1, draws=50 if QUICK else None)
print(workflows.diagnose(idata))

# %% [markdown]
# The result is complete, so ArviZ's checks work as they are. Could the prior have made these
# data? Does the answer lean on it?

# %%
observed = {"observed_dist": {"color": "black"}}
az.plot_ppc_dist(idata, group="prior_predictive", num_samples=30, visuals=observed)
az.plot_prior_posterior(idata, var_names="bedrock")
print(az.psense_summary(idata))

# %% [markdown]
# Last, check the whole machine. Draw a truth from the prior, simulate its data, invert them, and
# note where the truth ranks in its posterior. If all is right the ranks are uniform, and 90%
# intervals cover 90% of truths.

# %%
options = {"seed": 1, "simulations": 10 if QUICK else 100, "draws": 50 if QUICK else 300}
calibration = workflows.calibrate(model, **options)
print(calibration)
az.plot_ecdf_pit(calibration.ranks)
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Pass `generator=refraction(noise=3)`, so that the picks are worse than the model thinks. What
#    shape do the ranks take?
# 2. Write a model with no bedrock, and `workflows.compare` the two.
# 3. Use `workflows.linearise` and `Design(...).worth()` to find the geophone that matters most.
