# %% [markdown]
# # Sand, or soft shale?
#
# An inversion for sand finds sand. To ask whether it is sand at all, give the data another story
# to choose, and compare how well each story predicted them.

# %%
import os
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

from geozoo import plots, workflows
from geozoo.models.layered import Layer, Layered, Sand, Shale, Stack, Wavelet

DRAWS = 100 if os.environ.get("GEOZOO_QUICK") else 1000

shale = Shale((3070, 60), density=(2410, 20), correlation=1)
sand = Sand((2970, 87), porosity=(0.274, 0.017))
soft = Shale((2880, 60), density=(2340, 20))
place = {"top": (2000, 4), "thickness": (14, 5)}
beds = {
    "sand": Layer("bed", shale, sand=sand, net_to_gross=(0.8, 0.15), **place),
    "soft shale": Layer("bed", soft, **place),
}
time = np.arange(1900, 2120, 4.0)
stack = Stack(time, 0.01 * np.sin(time / 5), wavelet=Wavelet.ricker(42), noise=0.006)


def earth(bed, stack):
    return Layered([Layer("cap", shale), bed, Layer("floor", shale)], stack, window=(1975, 2045))


# %% [markdown]
# The synthetic trace comes from a soft shale, drawn from that story's prior.

# %%
source = earth(beds["soft shale"], stack)
truth = pm.sample_prior_predictive(
    1, model=source.model(), random_seed=3, compile_kwargs={"mode": "FAST_COMPILE"}
)
stack = replace(stack, amplitude=source.synthetic(truth["prior"], time).values.ravel())
models = {name: earth(bed, stack).model() for name, bed in beds.items()}
results = {n: workflows.sample(m, seed=1, method="smc", draws=DRAWS) for n, m in models.items()}

net = results["sand"]["posterior"]["net_sand"]
print(f"If it is sand, the chance of 4 m is {float((net >= 4).mean()):.0%}.")

# %% [markdown]
# Both stories fit. Each band holds 90% of a story's noise-free synthetics, and the trace stays
# within its noise of both.

# %%
_, axes = plt.subplots(1, 2, figsize=(8, 5), sharex=True, sharey=True, layout="constrained")
for ax, (name, result) in zip(axes, results.items(), strict=True):
    plots.wiggles(result, ax=ax).set_title(name)

# %% [markdown]
# The evidence is the probability that a story gave these data before it saw them. Times the
# story's own prior probability, it gives the odds.

# %%
comparison = workflows.compare(models, {"sand": 0.6, "soft shale": 0.4}, results=results, seed=1)
print(comparison)
chance = comparison.table["probability"].sel(model="sand") * (net >= 4).mean()
print(f"Over both stories, the chance of 4 m is {float(chance):.0%}.")

# %% [markdown]
# Each curve shows a story's probability as your prior for it varies, with a dot at the prior that
# you gave. A curve near the diagonal means that the seismic has told you little.

# %%
plots.comparison(comparison, "sensitivity")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Give the sand `fluid=OIL`, imported from `geozoo.models.layered`. Why do the odds move so far?
# 2. Triple the spread of the soft shale's velocity. Its best fit is no worse: why does it lose
#    evidence?
# 3. Add a second stack at `angles=30`, with the same truth. Does it tell the two apart?
